"""Where an error model came from, in words for a reviewer."""

from functools import cache

from atmrisk.airspace.error_models.presets import DEFAULT_PRESET, PRESETS, errors_from
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.scenario import Scenario

_SOURCES = {
    "prediction": "the growth of errors in Jacquemart (2014), section 8.2",
    "rnp": "a Gaussian error that is assumed to just meet that RNP accuracy",
    "rvsm": "a Laplace height error that is assumed to just meet ICAO Doc 9574",
    "recorded": "the accuracy that 14 CFR 91.227 asks of ADS-B, and the height error of rvsm",
    "filed": "the tolerance of a take-off slot, and 169 flights from Houston to Boston",
}


def error_origin(scenario: Scenario) -> str:
    """Returns a few sentences that say where the scenario's error model came from."""
    with_errors = sum(flight.uncertainty is not None for flight in scenario.flights)
    if scenario.chain:
        return "The author of the study wrote it as a program. atmrisk has not fitted it to data."
    if scenario.evidence:
        origins = "; and ".join(each.origin for each in scenario.evidence)
        return f"It was fitted to data: {origins}."
    if scenario.uncertainty is None and with_errors < len(scenario.flights):
        for_whom = " for some aircraft" if with_errors else ""
        return (
            f"Nobody stated it{for_whom}, so atmrisk assumed the preset "
            f"{DEFAULT_PRESET}. That is only a guess."
        )
    common = scenario.uncertainty or Uncertainty()
    if not (with_errors or any(common.axes)):
        return "The study states that the aircraft have no errors."
    names = _presets_in(common)
    if not names:
        return "The author of the study stated it. atmrisk has not fitted it to data."
    parts = (f"the preset {name}, {_SOURCES[name.rstrip('0123456789.')]}" for name in names)
    text = f"It has the sizes of {'; and of '.join(parts)}."
    if with_errors or len(common.stated) > 1 or common.band:
        text += " The author of the study stated the rest."
    return text + " atmrisk has not fitted it to data."


@cache
def _described_presets() -> list[tuple[list[str], set[str]]]:
    """Returns the names and the description of each preset, first with `rvsm` and then alone."""
    singles = [[name] for name in PRESETS if name != "none"]
    with_heights = [[name, "rvsm"] for (name,) in singles if name not in ("rvsm", "recorded")]
    return [(names, set(errors_from(names).describe())) for names in (*with_heights, *singles)]


def _presets_in(errors: Uncertainty) -> list[str]:
    """Returns the presets that a model contains.

    A scenario does not keep their names, so they are recognised by their sizes.
    """
    lines = set(errors.describe())
    return next((names for names, described in _described_presets() if described <= lines), [])
