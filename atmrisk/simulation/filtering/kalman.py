"""The law of a fleet's errors now, given reports (Kalman 1960)."""

import math

import numpy as np
from scipy import special

from atmrisk.airspace.data.reports import Reports
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.simulation.filtering.linear import Linear
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.sampling.workspace import Workspace

_ABSURD = 8.0
"""A report that is more deviations than this from its forecast is refused as a mistake."""
_AXES = ("along its track", "across its track", "in height")


class Filtered:
    """The mean and the covariance of a fleet's errors at the time of the last report.

    The covariance is kept as a root, whose rows are independent parts of the error. So rounding
    cannot make a variance negative.
    """

    def __init__(self, fleet: Fleet, reports: Reports) -> None:
        self.fleet = fleet
        self.now = float(reports.time[-1])
        self.numbers = {flight.id: number for number, flight in enumerate(fleet.flights)}
        self._legs = [fleet.stretches(one, fleet.ground) for one in range(len(fleet))]
        everyone = range(len(fleet))
        self.workspace = Workspace(fleet, everyone, np.concatenate(self._legs, dtype=STRETCH))
        self.process = Linear(fleet, self.workspace, everyone)
        self._time = self.process.first
        self.mean = np.zeros(self.process.size)
        self.root = self.process.matrices(-math.inf, self._time)[1]
        self._surprises: list[float] = []
        for row, errors in enumerate(_errors_of(fleet, reports)):
            self._advance(reports.time[row])
            self._update(reports, row, errors)

    @property
    def fit(self) -> float:
        """Returns the chance of reports that are as surprising as these, if the model is true."""
        return float(special.chdtrc(max(len(self._surprises), 1), np.square(self._surprises).sum()))

    def error_now(self, name: str) -> tuple[Array, Array]:
        """Returns the means and the deviations of a flight's error: ahead, left and above."""
        seen = self._seen(self.numbers[name])
        return self.mean @ seen, np.linalg.norm(self.root @ seen, axis=0)

    def _seen(self, aircraft: int) -> Array:
        """Returns the matrix that turns a state into an aircraft's three errors of position."""
        legs = self._legs[aircraft]
        leg = min(int(np.searchsorted(legs["end"], self._time)), len(legs) - 1)
        return self.process.motion(legs[leg : leg + 1], self._time)[1][:, :3]

    def _advance(self, time: float) -> None:
        if time > self._time:
            carry, fresh = self.process.matrices(self._time, time)
            self._time = time
            self.mean = self.mean @ carry
            self.root = compact(np.vstack([self.root @ carry, fresh]))

    def _update(self, reports: Reports, row: int, errors: Array) -> None:
        """Conditions on a report, one axis at a time, by Potter's formula for the root."""
        noises = reports.position_error, reports.position_error, reports.height_error
        columns = self._seen(self.numbers[reports.ids[row]]).T
        for axis in np.flatnonzero(~np.isnan(errors)):
            loads = self.root @ columns[axis]
            deviation = math.sqrt(loads @ loads + noises[axis] ** 2)
            gain = loads @ self.root
            surprise = (errors[axis] - self.mean @ columns[axis]) / deviation
            if abs(surprise) > _ABSURD:
                raise InputError(
                    f"{reports.label}: {reports.places[row]}: {reports.ids[row]} is "
                    f"{abs(surprise):,.0f} deviations from where the error model has it "
                    f"{_AXES[axis]}; check the report, its stated error, and the model"
                )
            self._surprises.append(surprise)
            self.mean = self.mean + gain * surprise / deviation
            self.root = self.root - np.outer(loads, gain) / (deviation * (deviation + noises[axis]))


def compact(root: Array) -> Array:
    """Returns a root of the same covariance, with no more rows than columns."""
    return np.asarray(np.linalg.qr(root, mode="r"))


def _errors_of(fleet: Fleet, reports: Reports) -> Array:
    """Returns how far each report is ahead of its plan, to its left and above it."""
    errors = np.empty((len(reports.time), 3))
    for flight, craft in zip(fleet.flights, fleet.craft, strict=True):
        rows = np.flatnonzero(reports.ids == flight.id)
        time = reports.time[rows]
        tolerance = 1e-9
        outside = rows[(time < craft["start"] - tolerance) | (time > craft["end"] + tolerance)]
        if len(outside):
            raise InputError(
                f"{reports.label}: {reports.places[outside[0]]}: {flight.id} flies from minute "
                f"{craft['start']:g} to {craft['end']:g} of the window, and this report is of "
                f"minute {reports.time[outside[0]]:g}; check the unit of the times"
            )
        if len(rows):
            x, y, track, altitude = course_of(flight, fleet.surface).flown(fleet.surface, time)
            bearing, distance = fleet.surface.between(x, y, reports.x[rows], reports.y[rows])
            offset = distance * np.exp(1j * np.radians(track - bearing))
            errors[rows] = np.column_stack(
                [offset.real, offset.imag, reports.altitude[rows] - altitude]
            )
    return errors
