"""The figure of risk ratios by class."""

import xarray as xr
from matplotlib.axes import Axes

from atmrisk.report import reading
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import DARK, INK
from atmrisk.report.tables import ratio_sheets
from atmrisk.schema.kinds import ratio as declared


def ratios(
    result: xr.Dataset, axes: Axes | None = None, *, by: str = "geometry", zone: str | None = None
) -> Axes:
    """Draws the risk ratio of each class of encounters, with its 95% interval.

    Args:
        result: A result of `ratio`.
        axes: The axes to draw on; by default those of a new figure.
        by: The classes are by `geometry` or by `altitude`.
        zone: The name of a zone; by default the first.

    Returns:
        The axes.
    """
    if by not in ("geometry", "altitude"):
        raise ValueError(f"by must be geometry or altitude, not {by!r}")
    figure = declared.CLASSES[by].risk_ratio
    canvas.require(result, figure.value.name, f"risk ratios by {by}")
    column = 0 if zone is None else reading.zone_index(result, zone)
    rows = {
        name.capitalize(): found
        for row, name in enumerate(reading.texts(result, by))
        if (found := ratio_sheets.ratio(result, figure, row, column))
    }
    axes = canvas.given_or_new(axes, canvas.size_for_rows(len(rows)))
    values = [each.probability for each in rows.values()]
    canvas.powers_of_ten(axes, "x", min([*values, 0.2]) / 2, max([*values, 1]), "Risk ratio")
    entries = {}
    for row, each in enumerate(rows.values()):
        if each.is_bound:
            (entries["Upper bound"],) = axes.plot(each.upper, row, "<", color=DARK, mfc="white")
        else:
            axes.plot([each.lower, each.upper], [row, row], "|-", color=DARK, ms=8)
            (entries["Estimate"],) = axes.plot(each.probability, row, "o", color=DARK, ms=5)
    if whole := ratio_sheets.ratio(result, declared.RISK_RATIO, column):
        entries["All"] = axes.axvline(whole.probability, color=INK, linestyle="--", linewidth=1)
    canvas.rows(axes, list(rows))
    if entries:
        canvas.legend(axes, [(handle, label) for label, handle in entries.items()])
    return axes
