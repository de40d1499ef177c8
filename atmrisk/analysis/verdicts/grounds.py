"""Finds what a scenario lacks for a verdict."""

from collections.abc import Iterator

from atmrisk.airspace.data.coverage import uncovered
from atmrisk.airspace.error_models.presets import DEFAULT_PRESET
from atmrisk.airspace.error_models.uncertainty import NO_ALTIMETRY
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.verdicts.verdict import Gaps

_STATE_THEM = (
    "state them under [uncertainty] or with --uncertainty, such as rnp1 with rvsm for plans, or "
    "recorded for ADS-B tracks"
)


def gaps_of(scope: Scope) -> Gaps:
    """Returns the gaps that do not depend on a zone."""
    lacks_altimetry = any(each.lacks_altimetry for each in scope.fleet.scenario.evidence)
    altimetry = NO_ALTIMETRY if lacks_altimetry else ""
    return Gaps(_uncovered(scope), _unstated(scope), altimetry=altimetry)


def warnings_of(gaps: Gaps) -> Iterator[Remark]:
    return (warning(text) for text in gaps if text)


def _uncovered(scope: Scope) -> str:
    if not any(flight.is_recorded for flight in scope.scenario.flights):
        return ""
    if scope.is_a_pair and not any(flight.is_recorded for flight in scope.studied):
        return ""
    # The traffic that was not seen elsewhere is no part of one pair's risk.
    return uncovered(scope.scenario, scope.studied, in_space=not scope.is_a_pair)


def _unstated(scope: Scope) -> str:
    scenario = scope.scenario
    flights = scope.fleet.flights
    ids = [flight.id for flight in flights if flight.uncertainty is None]
    if scenario.uncertainty is None and ids:
        whose = "" if len(ids) == len(flights) else f" of {some(ids, 3)}"
        return (
            f"nobody stated the errors{whose}, and {DEFAULT_PRESET} is only a guess; {_STATE_THEM}"
        )
    if not scenario.chain and not any(
        any(scenario.uncertainty_of(flight).axes) for flight in flights
    ):
        return f"the aircraft have no errors at all; {_STATE_THEM}"
    return ""
