"""The tables of a mitigated result."""

import math

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.tables.sheet import Sheet
from atmrisk.report.wording import Estimate
from atmrisk.schema.declarations import Figure
from atmrisk.schema.kinds import assess


def _figure(result: xr.Dataset, figure: Figure, zone: int) -> Estimate:
    """Reads a figure that has no status, and infers one from its value and its interval."""
    found = reading.estimate(result, figure, zone, status="converged")
    if found.lower == found.upper:
        return found._replace(status="exact")
    return found if found.probability else found._replace(status="bounded")


def _unmitigated(result: xr.Dataset, zone: int) -> Estimate:
    return _figure(result, assess.UNMITIGATED, zone)


def _induced(result: xr.Dataset, zone: int) -> Estimate:
    return _figure(result, assess.INDUCED, zone)


def _ratio(result: xr.Dataset, zone: int) -> Estimate | None:
    ratio = _figure(result, assess.RISK_RATIO, zone)
    if not math.isfinite(ratio.probability + ratio.upper):
        return None
    return ratio._replace(status="bounded") if ratio.lower == 0 < ratio.upper else ratio


def both_risks(result: xr.Dataset) -> Sheet | None:
    if "unmitigated" not in result:
        return None
    rows = []
    for zone, name in enumerate(reading.texts(result, "zone")):
        ratio = _ratio(result, zone)
        risks = (
            _unmitigated(result, zone),
            reading.estimate(result, assess.PROBABILITY, zone),
            _induced(result, zone),
        )
        ratio_cells = [ratio.value, ratio.interval] if ratio else ["none", ""]
        rows.append([name, *(each.marked for each in risks), *ratio_cells])
    headings = ["Zone", "Unmitigated", "Mitigated", "Of it, induced", "Risk ratio", "95% interval"]
    remark = "An induced entry would not have happened without the mitigation."
    return Sheet("With and without the mitigation", headings, rows, [remark])


def barriers(result: xr.Dataset) -> Sheet | None:
    """Returns the table of the risk as each barrier is added.

    For several pairs it gives rates, since the probabilities may all be 1.
    """
    is_traffic = result.sizes.get("pair", 0) > 1
    # For one pair and one barrier, the table would only repeat `both_risks`.
    fewest_columns = 2 if is_traffic else 3
    if result.sizes.get("barrier", 0) < fewest_columns:
        return None
    names = reading.texts(result, "barrier")
    rows = []
    for zone, name in enumerate(reading.texts(result, "zone")):
        cells = [reading.estimate(result, assess.BARRIER, row, zone) for row in range(len(names))]
        if is_traffic:
            rates = zip(cells, result["barrier_rate"].values[:, zone], strict=True)
            shown = [_rate(rate, each.is_bound) for each, rate in rates]
        else:
            shown = [each.marked for each in cells]
        rows.append([name, *shown])
    title = "Entries per flight hour" if is_traffic else "The probability"
    headings = ["Zone", "No barrier", *(f"+ {wording.BARRIERS[name]}" for name in names[1:])]
    return Sheet(f"{title}, as each barrier is added", headings, rows)


def _rate(rate: float, is_bound: bool) -> str:
    text = wording.number(rate, 2)
    return f"< {text}" if is_bound and rate >= wording.NEGLIGIBLE else text


def in_words(result: xr.Dataset, zone: int) -> str:
    """Says what the mitigation does for a zone, to follow a sentence on its probability."""
    text = (
        f"Without the mitigation, that of “{result['zone'].values[zone]}” is "
        f"{_unmitigated(result, zone).in_words}."
    )
    if ratio := _ratio(result, zone):
        text += f" The risk ratio is {ratio.in_words}."
    if (induced := _induced(result, zone)).probability >= wording.NEGLIGIBLE:
        share = wording.share(induced.probability / float(result["probability"][zone]))
        text += f" The mitigation itself causes {share} of what is left."
    return text
