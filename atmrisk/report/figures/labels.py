"""Labels that keep clear of each other. One that finds no room is left out."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from atmrisk.report.figures.canvas import GREY, INK

Place = Any
"""A place is a pair of coordinates of the data."""

_PAPER = {"facecolor": "white", "edgecolor": "none", "pad": 0.4}
_BESIDE = [(x, y) for x in (3, -3) for y in (3, -3)]
_AROUND = [(r * x, r * y) for r in (12, 24, 36, 48) for x in (1, -1) for y in (1, -1)]


def _vertical_alignment(up: float) -> str:
    if up > 0:
        return "bottom"
    return "top" if up else "center"


class Labels:
    """The labels of one pair of axes, whose limits must be final."""

    def __init__(self, axes: Axes) -> None:
        # Reading the limits settles any that autoscaling has left pending.
        axes.get_xlim()
        axes.get_ylim()
        axes.apply_aspect()
        self._axes = axes
        self._taken: list[Bbox] = []

    def keep_clear(self, box: Bbox) -> None:
        self._taken.append(box)

    def name(
        self,
        text: str,
        places: Iterable[Place],
        colour: str,
        side: complex = 0,
        size: str = "small",
    ) -> bool:
        """Writes a text beside the first of the places that has room, and says whether any had.

        If `side` is given, it first tries the very first place, in that direction.
        """
        options: list[Any] = [(place, offset) for place in places for offset in _BESIDE]
        if side:
            is_steep = abs(side.imag) > 0.5 * abs(side.real)
            up = np.sign(side.imag) if is_steep else 0.0
            options.insert(0, (options[0][0], (math.copysign(4, side.real), 3 * up)))
        return self._put(text, options, 1.5, size, color=colour, bbox=_PAPER | {"alpha": 0.7})

    def inline(self, text: str, places: Iterable[Place], colour: str) -> None:
        """Writes a text on its line, which among close lines is clearer than beside it."""
        self._put(text, [(place, (3, 0)) for place in places], 1.5, color=colour, bbox=_PAPER)

    def number(self, number: int | str, place: Place) -> None:
        """Writes a number in a ring, with a line to the place."""
        self._put(
            str(number),
            [(place, offset) for offset in _AROUND],
            5,
            color="white",
            fontweight="bold",
            bbox={"boxstyle": "circle,pad=0.25", "facecolor": INK, "edgecolor": "white"},
            arrowprops={"arrowstyle": "-", "color": GREY, "shrinkA": 0, "shrinkB": 1},
        )

    def _put(
        self, text: str, options: list[Any], pad: float, size: str = "small", **style: Any
    ) -> bool:
        """Writes a text at the first option that has room, and says whether any had.

        An option is a place, and an offset from it in points.
        """
        axes = self._axes
        label = axes.text(0, 0, text, fontsize=size, parse_math=False)
        extent = label.get_window_extent().size
        label.remove()
        scale = axes.figure.dpi / 72
        offsets = np.reshape([offset for _, offset in options], (-1, 2))
        low = axes.transData.transform(np.reshape([place for place, _ in options], (-1, 2)))
        low += scale * offsets
        low -= np.column_stack([offsets[:, 0] < 0, (1 - np.sign(offsets[:, 1])) / 2]) * extent
        boxes = np.stack([low - pad * scale, low + extent + pad * scale], axis=1)
        inside = ((boxes >= axes.bbox.min) & (boxes <= axes.bbox.max)).all(axis=(1, 2))
        for index in np.flatnonzero(inside):
            place, (right, up) = options[index]
            box = Bbox(boxes[index])
            if not box.count_overlaps(self._taken):
                self._taken.append(box)
                axes.annotate(
                    text,
                    place,
                    (right, up),
                    textcoords="offset points",
                    ha="left" if right > 0 else "right",
                    va=_vertical_alignment(up),
                    fontsize=size,
                    parse_math=False,
                    zorder=6,
                    **style,
                )
                return True
        return False
