"""From deviations to the keys of an error model. Each value has a row for each resample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_sources import AXES
from atmrisk.airspace.remarks import Remark, warning
from atmrisk.airspace.surface import Array
from atmrisk.analysis.evidence.choosing import (
    LEAST_FLIGHTS,
    RESAMPLES,
    Candidate,
    Resampling,
    Sample,
    choose,
)
from atmrisk.analysis.evidence.deviations import Deviations
from atmrisk.analysis.evidence.laws import Law
from atmrisk.analysis.evidence.series import Stationary, stationary

GAUSSIAN, LAPLACE = Law("Gaussian", ("gaussian",)), Law("Laplace", ("laplace",))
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
"""Deviations that all stay under this are taken to be none."""
_FINEST_CLIMB = 8.0
"""Ft/min. Cleaning puts an aircraft on its level, and so hides what is slower."""

Keys = dict[str, Array | str]
"""By path, such as `navigation.vertical`."""


class Quantity(NamedTuple):
    """One column of a sample, with the laws that were tried on it."""

    name: str
    unit: str
    sample: Sample
    axis: int
    candidates: list[Candidate]


@dataclass
class Findings:
    resampling: Resampling
    parts: list[list[Keys]] = field(default_factory=list)
    """Each is fitted on its own. It has the keys of each law that is not ruled out, the chosen
    first."""
    quantities: list[Quantity] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    may_be_too_small: bool = False

    def laws_of(
        self, names: Sequence[str], unit: str, sample: Sample, laws: Sequence[Law]
    ) -> list[Candidate]:
        """Those that are not ruled out. There are none if the data are too few, or all zero."""
        if sample.flight_count < LEAST_FLIGHTS:
            self.lacks(names[0], sample.flight_count)
            return []
        if abs(sample.values).max() < _NOTHING[unit]:
            self.remarks.append(Remark(f"{names[0]}: the data show no error"))
            return []
        sample = sample._replace(
            values=np.where(
                abs(sample.values).max(axis=0) < _NOTHING[unit], _NOTHING[unit], sample.values
            )
        )
        candidates = choose(sample, laws, self.resampling)
        for axis, name in enumerate(names):
            self.quantities.append(Quantity(name, unit, sample, axis, candidates))
            self._note_a_heavier_tail(self.quantities[-1])
        return [each for each in candidates if not each.is_ruled_out]

    def _note_a_heavier_tail(self, quantity: Quantity) -> None:
        reach = (
            abs(quantity.sample.values[:, [quantity.axis]]).max(axis=0) - quantity.sample.step / 2
        )
        if (
            quantity.candidates[0].beyond(quantity.axis, reach)[0] * len(quantity.sample.values)
            < 0.01
        ):
            self.remarks.append(
                warning(
                    f"{quantity.name} has a heavier tail than its law, so far tails may be too low"
                )
            )

    def lacks(self, name: str, count: int) -> None:
        text = f"{name} was not fitted: {count} flights show it, and {LEAST_FLIGHTS} are needed"
        self.remarks.append(warning(text))


def navigation(found: Findings, axis: str, sample: Sample, rescaling: Array | float = 1.0) -> None:
    def keys(each: Candidate) -> Keys:
        sizes = each.sizes[:, :, 0].T * rescaling
        own: Keys = {f"navigation.{axis}": sizes[0], f"navigation.tails.{axis}": each.law.parts[0]}
        if len(sizes) > 1:
            own |= {
                f"navigation.tail.{axis}": sizes[1],
                f"navigation.tail.{axis}_share": each.shares[:, 1],
            }
        return own

    if candidates := found.laws_of([f"navigation.{axis}"], UNITS[axis], sample, _NAVIGATION):
        found.parts.append(list(map(keys, candidates)))
        _note_a_bias(found, found.quantities[-1])


def _note_a_bias(found: Findings, quantity: Quantity) -> None:
    flights, values = quantity.sample.flights, quantity.sample.values[:, 0]
    sums = found.resampling.totals(flights, np.column_stack([values, np.ones(len(values))]))
    means = sums[:, 0] / sums[:, 1].clip(min=1)
    if abs(means[0]) > max(4 * means.std(), 0.2 * values.std()):
        text = (
            f"{quantity.name} has a mean of {means[0]:.3g} {quantity.unit}; the law is centred on "
            "0, and so is wider"
        )
        found.remarks.append(warning(text))


def along_flights(found: Findings, deviations: Deviations) -> None:
    """The `navigation` source, and with plans `speed` and `timing`."""
    axes: dict[str, Stationary] = {}
    for axis, series in deviations.series.items():
        if (count := len({each.flight for each in series})) < LEAST_FLIGHTS:
            found.lacks(f"navigation.{axis}", count)
            continue
        axes[axis] = own = stationary(series, found.resampling)
        navigation(found, axis, own.sample, own.rescaling)
    fitted = [each.name.removeprefix("navigation.") for each in found.quantities]
    if leading := next(
        (each for each in ("cross_track", "vertical", "along_track") if each in fitted), None
    ):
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


def _early_and_late(found: Findings, deviations: Deviations, along: Stationary) -> None:
    """From the line through each flight's lead, less what its `navigation` error adds to that."""
    series = [each.thinned() for each in deviations.series["along_track"]]
    flights, solvers = np.array([each.flight for each in series]), [each.line[1] for each in series]
    rows = list(zip(series, solvers, strict=True))
    delays, slopes = np.transpose([solver @ each.values for each, solver in rows])
    tau = along.correlation_time[:1]
    noises = np.array(
        [np.diag(solver @ each.correlations(tau)[0] @ solver.T) for each, solver in rows]
    )
    noises *= np.mean(along.sample.values**2)
    totals = found.resampling.totals

    # A short flight says little of its speed. The weight is the inverse of a square's variance.
    weights = (np.median(slopes**2) + noises[:, 1] + 1e-12) ** -2
    variance = totals(flights, weights * (slopes**2 - noises[:, 1])) / totals(flights, weights)
    if (knots := 60 * np.sqrt(variance.clip(min=0)))[0] > _NOTHING["kt"]:
        found.parts.append([{"speed.along_track": knots}])

    blur = np.mean(noises[:, 0])

    def keys(each: Candidate) -> Keys:
        spread = np.sqrt((each.sizes[:, 0, 0] ** 2 - blur).clip(min=0))
        if each.law.parts == ("window",):
            return {"timing.spread": spread, "timing.window": each.sizes[:, 0, 1]}
        return {"timing.spread": spread, "timing.tails": each.law.parts[0]}

    shifts = Sample(flights, delays[:, None])
    if np.mean(shifts.values**2) < 1.3 * blur:
        text = "no shift of whole flights could be told from the along-track error"
        found.remarks.append(Remark(text))
    elif candidates := found.laws_of(["timing"], "min", shifts, _TIMING):
        found.parts.append(list(map(keys, candidates)))
        _note_a_bias(found, found.quantities[-1])


def blunders(found: Findings, deviations: Deviations, seed: int) -> Iterator[str]:
    """Draws rates from Jeffreys's law for a Poisson count, and gives what cannot be said."""
    rng, rate = np.random.default_rng(seed), np.zeros(RESAMPLES + 1)
    keys: Keys = {}
    for axis, minutes in deviations.watched.items():
        own, hours = [each for each in deviations.excursions if each.axis == axis], minutes / 60
        what = "large height deviation" if axis == "vertical" else "large lateral deviation"
        if hours and not own:
            yield (
                f"no {what} was seen in {hours:,.1f} flight hours, which shows only that "
                "their rate is "
                f"under {3 / hours:.2g} an hour; add a blunder from occurrence reports"
            )
        elif own:
            found.remarks.append(
                Remark(
                    f"{len(own)} times in {hours:,.1f} flight hours, a {what} returned; each "
                    "counts as a blunder"
                )
            )
            rate += np.append(len(own), rng.gamma(len(own) + 0.5, size=RESAMPLES)) / hours
            keys["blunder.level" if axis == "vertical" else "blunder.heading"] = _medians(
                [each.size for each in own], rng
            )
    if keys:
        durations = _medians([each.duration for each in deviations.excursions], rng)
        found.parts.append([keys | {"blunder.rate": rate, "blunder.duration": durations}])


def _medians(values: Sequence[float], rng: np.random.Generator) -> Array:
    return np.median(np.vstack([values, rng.choice(values, (RESAMPLES, len(values)))]), axis=1)


def manoeuvres(found: Findings, sample: Sample) -> None:
    """From forecast errors on the three axes, each divided by the deviation of a unit error."""

    def keys(each: Candidate, axes: Sequence[str], names: Sequence[str]) -> Keys:
        order = np.argsort(each.sizes.prod(axis=2), axis=1)
        sizes = np.take_along_axis(each.sizes, order[..., None], axis=1)
        shares = np.take_along_axis(each.shares, order, axis=1)
        own: Keys = {}
        for part, name in enumerate(names[: len(each.law.parts)]):
            own |= {f"{name}.{axis}": sizes[:, part, column] for column, axis in enumerate(axes)}
            own |= {f"{name}.share": shares[:, part]} if part else {}
        return own

    for axes, unit, own, names in (
        (AXES[:2], "kt", sample._replace(values=60 * sample.values[:, :2]), ("turn", "sharp_turn")),
        (
            AXES[2:],
            "ft/min",
            sample._replace(values=sample.values[:, 2:], finest=_FINEST_CLIMB),
            ("level_change",),
        ),
    ):
        tables = ["manoeuvre", *(f"manoeuvre.{name}" for name in names)]
        if candidates := found.laws_of(
            [f"manoeuvre.{axis}" for axis in axes], unit, own, _SCALES[: len(tables)]
        ):
            found.parts.append([keys(each, axes, tables) for each in candidates])
