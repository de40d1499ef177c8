"""The axes, scales and legends that all figures share."""

import math
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from atmrisk.report import reading, units, wording

DARK = "#0b5394"
LIGHT = "#e69f00"
WASH = "#d9e8f6"
INK = "#1b1f24"
GREY = "#9aa3ad"

# These sizes are in inches. In a panel, text of 10 points is still legible on a phone.
PANEL = (4.8, 3.2)
WIDE = (9.6, 5.6)

DEVIATIONS = 2
"""An error envelope spans so many standard deviations to either side."""
_CLOCK_STEPS = (1 / 12, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
"""The ticks of a clock can be so many minutes apart."""

_UNIT = re.compile(r"(?<=\()(?:nmi|ft|kt)(?:/min)?(?=[ )])")

Which = Literal["x", "y"]


def framed(figure: Figure, left: float = 0.8, top: float = 0.4) -> Axes:
    """Adds axes with fixed margins, in inches, so that labels can be placed before any drawing."""
    width, height = figure.get_size_inches()
    box = left / width, 0.52 / height, 1 - (left + 0.25) / width, 1 - (top + 0.52) / height
    axes = figure.add_axes(box)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def given_or_new(axes: Axes | None, size: tuple[float, float] = PANEL) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return framed(pyplot.figure(figsize=size))


def require(result: xr.Dataset, variable: str, what: str) -> None:
    if variable not in result or not result[variable].size:
        raise ValueError(f"this result of {result.attrs.get('kind', 'no analysis')} has no {what}")


def short(name: object, most: int = 18) -> str:
    text = wording.printable(name)
    return text if len(text) <= most else f"{text[: most - 7]}…{text[-6:]}"


def legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """Puts the legend in one row above the axes."""
    box = axes.legend(
        *zip(*entries, strict=True),
        loc="lower right",
        bbox_to_anchor=(1, 1.01),
        ncols=len(entries),
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        handlelength=1.5,
        handletextpad=0.4,
        columnspacing=1.1,
    )
    for text in box.get_texts():
        text.set_parse_math(False)


def colour_bar(axes: Axes, colours: ScalarMappable, title: str, of_powers: bool = True) -> None:
    """Puts a colour bar above the axes. With `of_powers`, its values are powers of ten."""
    inch = axes.figure.dpi / axes.get_window_extent().height
    place = axes.inset_axes((0.55, 1 + 0.05 * inch, 0.41, 0.08 * inch))
    bar = axes.figure.colorbar(colours, place, location="top")
    place.tick_params(labelsize="small", length=2, pad=1)
    if of_powers:
        first, last = (round(each) for each in place.get_xlim())
        powers = range(last, first - 1, -math.ceil((last - first) / 3))
        bar.set_ticks(powers, labels=[f"1e{n}" if n else "1" for n in powers])
    axes.text(
        0.48,
        1 + 0.05 * inch,
        title,
        transform=axes.transAxes,
        ha="right",
        size="small",
        parse_math=False,
    )


def powers_of_ten(
    axes: Axes, which: Which, low: float, high: float, label: str, floor: float = wording.NEGLIGIBLE
) -> None:
    """Makes an axis logarithmic. It covers the range in whole powers, but only down to `floor`."""
    first = math.floor(math.log10(max(low, floor)) + 1e-9)
    last = math.ceil(math.log10(max(high, floor)))
    last = max(last, first + 1)
    stride = next(n for n in (1, 2, 3, 5, 10, 20, 50, 100) if (last - first) / n <= 6)
    powers = range(-(-first // stride) * stride, last + 1, stride)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (10.0**first, 1.6 * 10.0**last)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_ticks([10.0**n for n in powers], [f"1e{n}" if n else "1" for n in powers])
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_label_text(label, parse_math=False)
    axis.grid(color="0.92")
    axes.set_axisbelow(True)


class _RoundTicks(ticker.MaxNLocator):
    """Places ticks that are round in the unit that is shown, of which a `factor` make one."""

    def __init__(self, factor: float) -> None:
        super().__init__(6, steps=[1, 2, 5, 10])
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.divide(
            super().tick_values(vmin * self._factor, vmax * self._factor), self._factor
        )


def plain_numbers(axes: Axes, which: Which, label: str) -> None:
    """Gives an axis round ticks. The unit in the label's brackets becomes the one in force."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    factor = 1.0
    if match := _UNIT.search(label):
        unit, factor = units.scale_for(match[0], np.abs(axis.get_view_interval()).max())
        label = _UNIT.sub(unit, label)

    def in_words(value: float, _: object) -> str:
        return f"{round(factor * value, 9) + 0:,.8g}".replace("-", "\u2212")

    axis.set_major_locator(_RoundTicks(factor))
    axis.set_major_formatter(in_words)
    axis.set_label_text(label, parse_math=False)


def time_axis(axes: Axes, result: xr.Dataset, start: float, end: float) -> None:
    """Labels the x axis in minutes, or with round times of day for recorded traffic."""
    margin = max(0.02 * (end - start), 1e-3)
    axes.set_xlim(start - margin, end + margin)
    if (epoch := reading.epoch(result)) is None:
        plain_numbers(axes, "x", "Time (min)")
        return
    span = end - start
    step = next((each for each in _CLOCK_STEPS if span / each <= 5), 1440 * (span // 7200 + 1))
    offset = 60 * epoch.hour + epoch.minute + epoch.second / 60
    counts = range(math.ceil((start + offset) / step), math.floor((end + offset) / step) + 1)
    ticks = [count * step - offset for count in counts]
    if step < 1:
        form = "%H:%M:%S"
    elif step < 1440:
        form = "%H:%M"
    else:
        form = "%d %b"
    axes.set_xticks(ticks, [f"{wording.instant(tick, epoch):{form}}" for tick in ticks])
    axes.set_xlabel("Time (UTC)")


def rows(axes: Axes, labels: Sequence[str]) -> None:
    """Lays out rows from the top. Each is named just above its line, where a long name has room."""
    for row, label in enumerate(labels):
        axes.annotate(
            label,
            (0, row),
            (2, 7),
            axes.get_yaxis_transform(),
            "offset points",
            parse_math=False,
            bbox={"color": "white", "pad": 0.5},
            zorder=2.5,
        )
    axes.set(ylim=(len(labels) - 0.6, -0.75), yticks=[])
    axes.spines["left"].set_visible(False)


def size_for_rows(count: int) -> tuple[float, float]:
    return PANEL[0], 1.1 + 0.45 * count
