"""The verdicts with which a report opens, and the one finding that combines them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Lead, Verdict
from atmrisk.report.tables import ratio_sheets, risk_sheets
from atmrisk.schema.declarations import Judgement
from atmrisk.schema.kinds import assess

_MOST_NAMED = 4
_WORST_FIRST = ("not met", "inconclusive", "met")


def combined(verdicts: Sequence[Verdict]) -> Iterator[Block]:
    """Yields the verdicts, the worst first. If there are several, a sentence sums them up."""
    ordered = sorted(verdicts, key=lambda each: _WORST_FIRST.index(each.outcome))
    if len(ordered) > 1:
        counts = Counter(each.outcome for each in ordered)
        *others, last = (f"{n} {'is' if n == 1 else 'are'} {name}" for name, n in counts.items())
        worst = ordered[0].outcome
        tally = f"All {len(ordered)} verdicts are “{worst}”"
        if others:
            tally = f"Of {len(ordered)} verdicts, {', '.join(others)} and {last}"
        finding = "not shown to be met" if worst == "inconclusive" else worst
        yield Lead("Taken together, the limits are ", finding, f". {tally}.")
    yield from ordered


def of_a_ratio(result: xr.Dataset) -> Iterator[Verdict]:
    """Yields a verdict for each standard, which is the worst over its zones.

    Standards that all lack their grounds for one reason share a verdict.
    """
    standards = reading.texts(result, "limit_standard")
    reasons = set(reading.texts(result, "limit_reason"))
    is_open = set(reading.texts(result, "limit_verdict")) == {"inconclusive"}
    if is_open and len(set(standards)) > 1 and len(reasons) == 1 and all(reasons):
        bodies = dict.fromkeys(ratio_sheets.STANDARDS[each].split(",")[0] for each in standards)
        what = f"Risk ratio against the limits of {' and '.join(bodies)}: not settled."
        yield Verdict("inconclusive", what + _sentences(reasons))
        return
    for name in dict.fromkeys(standards):
        its = result.isel(limit=[index for index, each in enumerate(standards) if each == name])
        zones, outcomes, its_reasons = (
            reading.texts(its, f"limit_{key}") for key in ("zone", "verdict", "reason")
        )
        limits = " and ".join(f"{each:g}" for each in dict.fromkeys(its["limit_ratio"].values))
        what = f"Risk ratio of at most {limits} ({ratio_sheets.STANDARDS[name]})"
        yield _gate(what, zones, outcomes, dict.fromkeys(its_reasons))


def of_rvsm(result: xr.Dataset) -> Iterator[Verdict]:
    for row in (result.isel(cause=0), result.isel(cause=-1)):
        for key, model in (("simulation", "the simulation"), ("reich", "the Reich model")):
            rate, lower, upper, outcome, reason = (
                row[f"cause_{key}{end}"].item()
                for end in ("", "_lower", "_upper", "_verdict", "_reason")
            )
            yield Verdict(
                outcome,
                f"{row['cause_name'].item()} against {wording.target(row['cause_target'].item())} "
                f"accidents per flight hour, by {model}: it is {wording.number(rate, 2)} (95% "
                f"interval {wording.band(lower, upper)})." + _sentences([reason]),
            )


def _accidents_in_a_collision(result: xr.Dataset) -> str:
    if reading.options(result).get("aircraft") and not reading.has_flows(result):
        return "as one accident of this aircraft"
    return "and its collision is two accidents"


def _beside(verdict: Verdict, result: xr.Dataset, judgement: Judgement) -> Verdict:
    """Adds to a verdict what it does not cover."""
    caveats = map(wording.beside_a_verdict, reading.caveats_of(result, judgement))
    return verdict._replace(text=" ".join([verdict.text, *caveats]))


def of_an_assessment(result: xr.Dataset) -> Iterator[Verdict]:
    options = reading.options(result)
    zones = reading.texts(result, "zone")
    if options.get("limit") is not None:
        names = [name for name, _ in reading.steps(result)]
        outcomes: list[str] = []
        for variable in ("verdict", "area_verdict"):
            if variable in result:
                outcomes += reading.texts(result, variable)
        areas = names[result.sizes["zone"] :]
        reasons = reading.reasons(result, assess.VERDICT, zones)
        reasons |= reading.reasons(result, assess.AREA_VERDICT, areas)
        found = _gate(f"Limit of {wording.target(options['limit'])}", names, outcomes, reasons)
        yield _beside(found, result, assess.VERDICT)
    if options["rate_limit"] is not None:
        what = f"Limit of {wording.target(options['rate_limit'])} per flight hour"
        reasons = reading.reasons(result, assess.RATE_VERDICT, zones)
        found = _gate(what, zones, reading.texts(result, "rate_verdict"), reasons)
        yield _beside(found, result, assess.RATE_VERDICT)
    if "accident_rate" in result:
        scope = " in each dimension" if "dimension" in result.dims else ""
        found = Verdict(
            result["accident_verdict"].item(),
            f"Target level of safety of {wording.target(options['tls'])} accidents per flight "
            f"hour{scope}: "
            f"the rate is {reading.estimate(result, assess.ACCIDENTS).in_words}"
            f"{reading.long_run_aside(result, assess.ACCIDENT_LONG_RUN)}"
            f"{reading.band_aside(result, assess.ACCIDENT_BAND)}. That is for the zone "
            f"“{reading.accident_zone(result)}”, over the {risk_sheets.flight_hours(result)} "
            f"assessed. Each pair counts once, {_accidents_in_a_collision(result)}."
            + _sentences([reading.accident_reason(result)]),
        )
        yield _beside(found, result, assess.ACCIDENT_VERDICT)


def _sentences(reasons: Iterable[str]) -> str:
    return "".join(f" There is no verdict, since {reason}." for reason in reasons if reason)


def _gate(what: str, names: list[str], outcomes: list[str], reasons: Iterable[str]) -> Verdict:
    """Returns the verdict on one limit over several zones, which is the worst of their outcomes."""
    parts = []
    for outcome, words in (("not met", "exceeded by"), ("inconclusive", "not settled for")):
        failing = [name for name, each in zip(names, outcomes, strict=False) if each == outcome]
        if failing:
            parts.append((outcome, f"{words} {_listed(failing)}"))
    if not parts:
        return Verdict("met", f"{what}: the upper end of every interval is within it.")
    worst, _ = parts[0]
    failures = "; ".join(words for _, words in parts)
    return Verdict(worst, f"{what}: {failures}." + _sentences(reasons))


def _listed(names: list[str]) -> str:
    text = ", ".join(f"“{name}”" for name in names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED} more"
    return text
