"""From deviations to the keys of an error model. Each value has a row for each resample."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.analysis.fitting.choosing import (
    LEAST_FLIGHTS,
    Candidate,
    Resampling,
    Sample,
    choose,
)
from atmrisk.analysis.fitting.deviations import Deviations
from atmrisk.analysis.fitting.laws import Law
from atmrisk.analysis.fitting.misfits import widened_to_the_data
from atmrisk.analysis.fitting.series import Stationary, stationary
from atmrisk.simulation.runtime.records import Table

GAUSSIAN = Law("Gaussian", ("gaussian",))
LAPLACE = Law("Laplace", ("laplace",))
_NAVIGATION = (
    GAUSSIAN,
    LAPLACE,
    Law("Gaussian core, Laplace tail", ("gaussian", "laplace")),
    Law("Laplace core, Laplace tail", ("laplace", "laplace")),
)
_TIMING = GAUSSIAN, LAPLACE, Law("Gaussian plus uniform", ("window",))
_SCALES = [
    Law(name, ("gaussian",) * n)
    for n, name in enumerate(("one scale", "two scales", "three scales"), 1)
]
UNITS = dict(zip(AXES, ("nmi", "nmi", "ft"), strict=True))
_NOTHING = {"nmi": 1e-4, "ft": 0.5, "min": 1e-3, "kt": 1e-2, "ft/min": 0.1}
"""Deviations that all stay under the size for their unit are taken to be none."""
_PLAIN_TO_SEE = 4.0
"""An error of this many standard errors of its measurement is no noise."""
_FINEST_CLIMB = 8.0
"""Cleaning puts an aircraft on its level, and so hides climbs of under this many ft/min."""

# A bias gets a warning if it passes both this many standard errors and this share of the values'
# standard deviation. Lower limits would warn of chance, or of what does not matter.
_BIAS_ERRORS = 4
_BIAS_SHARE = 0.2

# These ratios of variances trade real errors that are missed against noise that is fitted.
_TOO_NOISY = 4
"""A flight's speed is too noisy to show a tail above this many times the median noise."""
_SHOWS_A_TAIL = 2
"""Errors of speed can show a tail only from this many times the variance of their noise."""
_SHOWS_A_SHIFT = 1.3
"""Shifts in time are fitted only from this many times the variance of their noise."""

Keys = dict[str, Array | str]
"""This maps a path in an error model, such as `navigation.vertical`, to its rows or its text."""


class Quantity(NamedTuple):
    """A quantity is one column of a sample, with the laws that were tried on it."""

    name: str
    unit: str
    sample: Sample
    axis: int
    candidates: list[Candidate]


@dataclass
class Findings:
    """This collects what a fit has found so far."""

    resampling: Resampling
    parts: list[list[Keys]] = field(default_factory=list)
    """Each part is fitted by itself. It has the keys of each law that is not ruled out, with the
    chosen one first."""
    summaries: Keys = field(default_factory=dict)
    """These parameters are listed, but are no keys of the model, as they repeat one of its
    kinds."""
    quantities: list[Quantity] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    may_be_too_small: bool = False
    unexplained: list[str] = field(default_factory=list)

    def laws_of(
        self, names: Sequence[str], unit: str, sample: Sample, laws: Sequence[Law]
    ) -> list[Candidate]:
        """Fits the laws to a sample, records its quantities, and returns the possible laws.

        They are those that are not ruled out, and a wider one if the chosen law misses the tail.
        There are none if the data are too few, or all zero.
        """
        if sample.flight_count < LEAST_FLIGHTS:
            self.lacks(names[0], sample.flight_count)
            return []
        if abs(sample.values).max() < _NOTHING[unit]:
            self.remarks.append(Remark(f"{names[0]}: the data show no error"))
            return []
        is_nothing = abs(sample.values).max(axis=0) < _NOTHING[unit]
        sample = sample._replace(values=np.where(is_nothing, _NOTHING[unit], sample.values))
        candidates = choose(sample, laws, self.resampling)
        possible = [each for each in candidates if not each.is_ruled_out]
        for axis, name in enumerate(names):
            self.quantities.append(Quantity(name, unit, sample, axis, candidates))
            if widened := widened_to_the_data(candidates[0], sample, axis):
                possible.append(widened)
                text = f"{name} has a heavier tail than its law; only the model's band covers it"
                self.remarks.append(warning(text))
        return possible

    def lacks(self, name: str, count: int) -> None:
        """Adds the warning that too few flights show a quantity."""
        text = f"{name} was not fitted: {count} flights show it, and {LEAST_FLIGHTS} are needed"
        if name.endswith("vertical"):
            text += "; heights count only in level flight"
        self.remarks.append(warning(text))


def navigation(found: Findings, axis: str, sample: Sample, rescaling: Array | float = 1.0) -> None:
    """Fits one axis of the `navigation` source. `rescaling` multiplies each row's sizes."""

    def keys(each: Candidate) -> Keys:
        sizes = each.sizes[:, :, 0].T * rescaling
        part: Keys = {f"navigation.{axis}": sizes[0], f"navigation.tails.{axis}": each.law.parts[0]}
        if len(sizes) > 1:
            part |= {
                f"navigation.tail.{axis}": sizes[1],
                f"navigation.tail.{axis}_share": each.shares[:, 1],
            }
        return part

    if candidates := found.laws_of([f"navigation.{axis}"], UNITS[axis], sample, _NAVIGATION):
        found.parts.append(list(map(keys, candidates)))
        _note_a_bias(found, found.quantities[-1])


def _note_a_bias(found: Findings, quantity: Quantity) -> None:
    """Adds a warning if a quantity's mean is clearly not zero."""
    flights = quantity.sample.flights
    values = quantity.sample.values[:, 0]
    sums = found.resampling.totals(flights, np.column_stack([values, np.ones(len(values))]))
    means = sums[:, 0] / sums[:, 1].clip(min=1)
    if abs(means[0]) > max(_BIAS_ERRORS * means.std(), _BIAS_SHARE * values.std()):
        text = (
            f"{quantity.name} has a mean of {means[0]:.3g} {quantity.unit}; the law is centred on "
            "0, and so is wider"
        )
        found.remarks.append(warning(text))


def along_flights(found: Findings, deviations: Deviations) -> None:
    """Fits the `navigation` source to series of deviations, and with plans `speed` and `timing`."""
    axes: dict[str, Stationary] = {}
    for axis, series in deviations.series.items():
        if (count := len({each.flight for each in series})) < LEAST_FLIGHTS:
            found.lacks(f"navigation.{axis}", count)
            continue
        axes[axis] = stationary(series, found.resampling)
        navigation(found, axis, axes[axis].sample, axes[axis].rescaling)
    fitted = [each.name.removeprefix("navigation.") for each in found.quantities]
    preferred = ("cross_track", "vertical", "along_track")
    if leading := next((each for each in preferred if each in fitted), None):
        found.parts.append([{"navigation.correlation_time": axes[leading].correlation_time}])
        times = ", ".join(f"{axes[axis].correlation_time[0]:.2g} min for {axis}" for axis in fitted)
        found.remarks.append(
            Remark(f"the correlation times are {times}; the model has that of {leading}")
        )
        if axes[leading].is_at_a_limit:
            text = (
                "the correlation time is at the limit of what tracks of this length and step can "
                "show"
            )
            found.remarks.append(warning(text))
    if not deviations.has_plans:
        found.may_be_too_small = any(axes[axis].hides_more for axis in fitted)
    elif "along_track" in axes:
        _early_and_late(found, deviations, axes["along_track"])


def _speed(found: Findings, flights: Table, errors: Array, noises: Array) -> None:
    """Fits the `speed` source to each flight's error in kt, given the variance of its noise."""
    totals = found.resampling.totals
    # A short flight says little of its speed. The weight is the inverse of a square's variance.
    weights = (np.median(errors**2) + noises + 1e-9) ** -2
    variance = totals(flights, weights * (errors**2 - noises)) / totals(flights, weights)
    gaussian = np.sqrt(variance.clip(min=0))
    if gaussian[0] <= _NOTHING["kt"]:
        return
    # The noise of a very short flight must not pass for a tail, unless its error is plain to see.
    is_quiet = noises <= _TOO_NOISY * np.median(noises)
    is_telling = is_quiet | (errors**2 > _PLAIN_TO_SEE**2 * noises)
    sample = Sample(flights[is_telling], errors[is_telling, None])
    blur = np.median(noises)

    def keys(each: Candidate) -> Keys:
        core, *tail = np.sqrt((each.sizes[:, :, 0].T ** 2 - blur).clip(min=_NOTHING["kt"] ** 2))
        if each.law == GAUSSIAN and any(each is tried for tried in found.quantities[-1].candidates):
            return {"speed.along_track": gaussian}
        part: Keys = {"speed.along_track": core, "speed.tails": each.law.parts[0]}
        if tail:
            part |= {"speed.tail.along_track": tail[0], "speed.tail.share": each.shares[:, 1]}
        return part

    if sample.flight_count < LEAST_FLIGHTS:
        sample = Sample(flights, errors[:, None])
    if candidates := found.laws_of(["speed.along_track"], "kt", sample, _NAVIGATION):
        if candidates[0].law == GAUSSIAN and sample.values.var() < _SHOWS_A_TAIL * blur:
            # The other laws would only describe the noise of the measurement.
            candidates = candidates[:1]
        found.parts.append(list(map(keys, candidates)))
        _note_a_bias(found, found.quantities[-1])


def _early_and_late(found: Findings, deviations: Deviations, along: Stationary) -> None:
    """Fits `speed` and `timing` to the line through each flight's lead on its plan.

    What the `navigation` error adds to that line is taken off as noise.
    """
    series = [each.thinned() for each in deviations.series["along_track"]]
    flights = np.array([each.flight for each in series])
    solvers = [each.line[1] for each in series]
    rows = list(zip(series, solvers, strict=True))
    delays, slopes = np.transpose([solver @ each.values for each, solver in rows])
    tau = along.correlation_time[:1]
    noises = np.array(
        [np.diag(solver @ each.correlations(tau)[0] @ solver.T) for each, solver in rows]
    )
    noises *= np.mean(along.sample.values**2)
    _speed(found, flights, 60 * slopes, 60**2 * noises[:, 1])
    if not deviations.has_clock:
        return
    blur = np.mean(noises[:, 0])

    def keys(each: Candidate) -> Keys:
        spread = np.sqrt((each.sizes[:, 0, 0] ** 2 - blur).clip(min=0))
        if each.law.parts == ("window",):
            return {"timing.spread": spread, "timing.window": each.sizes[:, 0, 1]}
        return {"timing.spread": spread, "timing.tails": each.law.parts[0]}

    shifts = Sample(flights, delays[:, None])
    if np.mean(shifts.values**2) < _SHOWS_A_SHIFT * blur:
        text = "no shift of whole flights could be told from the along-track error"
        found.remarks.append(Remark(text))
    elif candidates := found.laws_of(["timing"], "min", shifts, _TIMING):
        found.parts.append(list(map(keys, candidates)))
        _note_a_bias(found, found.quantities[-1])


def manoeuvres(found: Findings, sample: Sample) -> None:
    """Fits the `manoeuvre` source to the errors of forecasts on the three axes.

    Each error must have been divided by the standard deviation of an error of size 1.
    """

    def keys(each: Candidate, axes: Sequence[str], names: Sequence[str]) -> Keys:
        order = np.argsort(each.sizes.prod(axis=2), axis=1)
        sizes = np.take_along_axis(each.sizes, order[..., None], axis=1)
        shares = np.take_along_axis(each.shares, order, axis=1)
        table: Keys = {}
        for part, name in enumerate(names[: len(each.law.parts)]):
            table |= {f"{name}.{axis}": sizes[:, part, column] for column, axis in enumerate(axes)}
            if part:
                table[f"{name}.share"] = shares[:, part]
        return table

    horizontal = sample._replace(values=60 * sample.values[:, :2])
    vertical = sample._replace(values=sample.values[:, 2:], finest=_FINEST_CLIMB)
    for axes, unit, errors, names in (
        (AXES[:2], "kt", horizontal, ("turn", "sharp_turn")),
        (AXES[2:], "ft/min", vertical, ("level_change",)),
    ):
        tables = ["manoeuvre", *(f"manoeuvre.{name}" for name in names)]
        quantities = [f"manoeuvre.{axis}" for axis in axes]
        if candidates := found.laws_of(quantities, unit, errors, _SCALES[: len(tables)]):
            found.parts.append([keys(each, axes, tables) for each in candidates])
