"""One flight by itself, as a source of samples that leave its buffers."""

import math
from dataclasses import replace

import numpy as np

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.simulation import sources
from atmrisk.simulation.containment import loop
from atmrisk.simulation.containment.layout import ALONE, ANCHOR, OUTCOME, POINT, Buffers, Question
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.workspace import Workspace

# These tune the proposal, and change only the variance and the cost. An error `r` deviations
# out lasts about `1 / r` correlation times if it is smooth, and else `1 / r**2` of the flight.
_SPACING = 1.3
_LEAST_POINTS = 3.0
_POINTS_FOR_A_CHANCE = 3.0
_MOST_GUSTS = 8
_FEWEST_CANDIDATES = 16
_MOST_CANDIDATES = 96

_MOST_POINTS = 1_000_000
_BLUNDER_CORNERS = 3


def part_in_the_window(scenario: Scenario, flight: Flight) -> Flight | None:
    """Returns what a flight is planned to fly in the window, if anything."""
    start, end = np.clip(scenario.window, flight.time[0], flight.end)
    if end - start < 1e-6:
        return None
    inner = flight.time[(flight.time > start + 1e-7) & (flight.time < end - 1e-7)]
    times = np.concatenate([[start], inner, [end]])
    surface = surface_for(scenario.geodetic)
    x, y, _, altitude = course_of(flight, surface).flown(surface, times)
    return replace(flight, time=times, x=x, y=y, altitude=altitude, onward=None, ground=None)


class LoneFlight:
    """A flight with an end, without any other flight, region or mitigation."""

    def __init__(self, scenario: Scenario, flight: Flight) -> None:
        alone = Scenario(scenario.label, (flight,), scenario.geodetic, scenario.uncertainty)
        self.fleet = Fleet(alone)
        self._craft = self.fleet.craft[ALONE]
        self._legs = self.fleet.tables.legs[:-1]
        stretches = self.fleet.stretches(ALONE, self.fleet.ground)
        self._workspace = Workspace(self.fleet, (ALONE,), stretches)
        self._stretches = self._workspace.refined(stretches)
        self._gusts = self._find_gusts()
        if self._minutes / self._craft["memory"] > _MOST_POINTS / 10:
            raise InputError(
                f"{scenario.label}: {flight.id!r} flies for over {_MOST_POINTS // 10:,} "
                "correlation times; give a longer one, or a shorter window"
            )

    @property
    def _minutes(self) -> float:
        return float(self._craft["end"] - self._craft["start"])

    @property
    def erring(self) -> tuple[bool, bool, bool]:
        """Says which of the three buffers have any error to hold."""
        craft = self.fleet.craft
        widths = sources.widths(craft, np.ones(1), 0)
        wide, tall = self.fleet.detours(0.0)
        return (
            bool(np.any(widths.horizontal_variance) or wide[ALONE]),
            bool(np.any(widths.vertical_variance) or tall[ALONE]),
            bool(self._craft["is_shifted"])
            or bool(self._craft["is_retimed"] and self._legs["slowness"].any()),
        )

    def question(self, buffers: Buffers, is_per_time: bool, rarity: float) -> Question:
        """Prepares samples of an event whose probability is about `rarity`.

        With three finite buffers the event is being outside the volume.
        """
        deviations = math.sqrt(2 - 2 * math.log(rarity))
        has_path = min(buffers.horizontal, buffers.vertical) < math.inf
        is_timed = buffers.time < math.inf and self._craft["is_retimed"]
        grid = probes = np.empty(0, POINT)
        if has_path and not is_per_time:
            grid = self._grid(deviations)
            probes = self._probes(deviations)
        has_latents = is_timed or self._craft["is_mixture"] or self._craft["jump_rate"]
        candidates = 1
        if has_path and has_latents:
            candidates = int(np.clip(len(grid) // 2, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
        return Question(
            Buffers(*map(float, buffers)),
            max(buffers) < math.inf,
            is_per_time,
            candidates,
            deviations if is_timed else 1.0,
            grid,
            probes,
            self._stretches,
            self._gusts if is_timed else self._gusts[:0],
            np.empty(0, ANCHOR),
        )

    def draw(self, question: Question, seed: int, count: int) -> Table:
        """Returns an `OUTCOME` for each of so many samples."""
        outcomes = np.zeros(count, OUTCOME)
        room = np.zeros(2 * (len(question.grid) + _BLUNDER_CORNERS), ANCHOR)
        self._workspace.run(loop.draw, question._replace(anchors=room), seed, outcomes)
        return outcomes

    def _grid(self, deviations: float) -> Table:
        """Returns the flight's start, and points that part each leg evenly up to its end."""
        step = _SPACING * self._craft["memory"] / deviations
        if self._craft["has_growing_error"] or step == math.inf:
            step = min(step, self._minutes / (_LEAST_POINTS * deviations**2))
        step = max(step, self._minutes / _MOST_POINTS)
        parts = np.ceil((self._legs["end"] - self._legs["start"]) / step).astype(int)
        grid = np.zeros(1 + parts.sum(), POINT)
        legs = grid["leg"][1:] = np.repeat(np.arange(len(parts)), parts)
        steps = np.arange(1, len(grid)) - (np.cumsum(parts) - parts)[legs]
        grid["share"][1:] = steps / parts[legs]
        return grid

    def _probes(self, deviations: float) -> Table:
        """Returns the ends of the legs on which some error is likely to be at its largest.

        A drift is largest at the end, or where a route that comes back is farthest away.
        """
        legs = self._legs
        lapses = legs["end"] - legs["start"]
        sizes = [
            *legs["navigation_shares"].T,
            abs(np.cumsum(legs["axis"] * legs["speed_share"] * lapses)),
        ]
        last = len(legs) - 1
        chosen = sorted({last, *(last - int(np.argmax(each[::-1])) for each in sizes)})
        chances = self._minutes / self._craft["memory"] * deviations / _POINTS_FOR_A_CHANCE
        return np.array([(leg, 1.0, max(chances / len(chosen), 1.0)) for leg in chosen], POINT)

    def _find_gusts(self) -> Array:
        """Returns the directions of the wind's Gaussians that make the flight latest.

        They are those of the whole way up to some points, and those of the slowest single legs.
        """
        if not sources.shares(self._craft) or sources.drifts(self._craft):
            return np.empty((0, 0))
        legs = self._legs
        gains = self._workspace.run(loop.tailwinds)
        gains *= (legs["slowness"] * (legs["end"] - legs["start"]))[:, None]
        gathered = np.cumsum(gains, axis=0)
        ends = np.linspace(0, len(legs) - 1, _MOST_GUSTS).round().astype(int)
        ends = np.union1d(ends, np.linalg.norm(gathered, axis=1).argmax())
        slowest = np.argsort(-np.linalg.norm(gains, axis=1), kind="stable")[:_MOST_GUSTS]
        gusts = np.concatenate([gathered[ends], gains[slowest]])
        sizes = np.linalg.norm(gusts, axis=1)
        return gusts[sizes > 0] / sizes[sizes > 0, None]
