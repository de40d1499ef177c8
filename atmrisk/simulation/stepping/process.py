"""Encounters as a process that the engine can step, with its score and its importance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Gaussian
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation import sources
from atmrisk.simulation.layout import MOST_GIVEN, PATCH, STATE_HEAD, STATE_MEMBER, STRETCH
from atmrisk.simulation.retiming.ways import WAY
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.tracks import Tracking
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.sources.contract import Schedule
from atmrisk.simulation.sources.timing import SLOWEST
from atmrisk.simulation.stepping import transition
from atmrisk.simulation.stepping.committor import log_committor
from atmrisk.simulation.stepping.guide import Guide
from atmrisk.simulation.stepping.scores import Guidance, OwnScore, Score
from atmrisk.simulation.stepping.sight import SIGHTED, Sight, flying_of, map_at, scores_of, sighted
from atmrisk.simulation.stepping.transition import HEAD_COLUMNS, MEMBER_COLUMNS, OUTSIDE, RUNG
from atmrisk.simulation.stretches import as_templates
from atmrisk.simulation.surveyed import SurveyedPair, members_of

_LEAST_STEPS = 12


@dataclass(frozen=True, eq=False)
class ErrorProcess:
    """The errors of all aircraft of some encounters. The score is the depth among `rungs`.

    Steps are exact for any length, and hits are sought between them. So the grid affects only
    how often particles can be selected, and never the probability.
    """

    encounters: Sequence[SurveyedPair]
    rungs: Sequence[Zone]
    whole_paths: bool = False
    """For methods that change whole paths and select nothing on the way: the first step then
    goes straight to where the risk begins."""
    workspace: Workspace | None = None
    """For a state that holds more aircraft than those of the encounters."""
    guidance: Guidance = Score.COMMITTOR

    @cached_property
    def times(self) -> Array:
        """The times that each source asks for, and finer ones in the gates."""
        craft = self._craft
        gates = self._gates
        first, last = self._span
        if not len(gates):
            return np.array(self.encounters[0].fleet.window)
        opens, closes = gates["start"].min(), gates["end"].max()
        if self.whole_paths and len(self._ways):
            return np.unique([self._group.reveal_end, opens, closes, last]).clip(first, last)
        if self.whole_paths:
            first = min(_onset(encounter.patches) for encounter in self.encounters)
            return np.unique([first, *gates["end"].clip(min=first), last])
        exponent = max(guide.exponent for guide in self._guides)
        steps = np.linspace(0, 1, _LEAST_STEPS + int(min(1.5 * exponent, 400)))
        grids = [gates["start"], gates["end"], 0.5 * (gates["start"] + gates["end"])]
        grids += sources.step_times(craft, Schedule(opens, closes, self._group.reveal_start, steps))
        times = np.unique(np.concatenate([*grids, [first, last]]))
        return times[np.append(np.diff(times) > 1e-7, True)] if len(times) > 2 else times

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The first and the last time at which anything can happen."""
        craft = self._craft
        stretches = self._stretches
        first, last = stretches["start"].min(initial=np.inf), stretches["end"].max(initial=-np.inf)
        fleet = self.encounters[0].fleet
        if not fleet.retimes(self._members):
            return first, last
        reach = fleet.reaches[self._members]
        slowest = craft["start"] + (craft["end"] - craft["start"]) / SLOWEST
        return max(first, (craft["start"] - reach).min()), min(last, (slowest + reach).max())

    @cached_property
    def noise(self) -> Gaussian:
        latents = self._has_latents * sources.START_NOISE * len(self._members)
        return Gaussian(int(self._group.noise_starts[-1]) + self._shared_size + latents + 1)

    def start(self, noise: Array) -> Array:
        starts = np.full(len(noise), -np.inf)
        ends = np.full(len(noise), self.times[0])
        return self.advance(self.blank(len(noise)), (starts, ends), noise)

    def blank(self, count: int) -> Array:
        columns = HEAD_COLUMNS + len(self._members) * MEMBER_COLUMNS + self._shared_size
        blank = np.zeros((count, columns))
        _heads(blank)["depth"] = OUTSIDE
        self._member_states(blank)["jump_time"] = np.inf
        return blank

    def step(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        return self.advance(states, (time, time + dt), noise)

    def advance(
        self,
        states: Array,
        times: tuple[Array, Array],
        noise: Array,
        tracking: Tracking | None = None,
    ) -> Array:
        starts, ends, noise = map(np.ascontiguousarray, (*times, noise))
        return self._run(transition.step, states, (starts, ends), noise, tracking)

    def depth(self, states: Array, time: Array) -> Array:
        return _heads(states)["depth"]

    def log_committor(self, states: Array, time: Array) -> Array:
        logs = self._run(
            log_committor, self._gates, self._ways, self.encounters[0].volume, states, time
        )
        # With latents the gates are only a guide, and a particle past them may still hit.
        return logs.clip(min=-1e9) if self._has_latents else logs

    @property
    def importance(self) -> Callable[[Array, Array], Array] | None:
        """This guides the particles, unless the depth itself does."""
        if isinstance(self.guidance, OwnScore):
            return partial(self._own_score, self.guidance)
        return self.log_committor if self.guidance is Score.COMMITTOR else None

    def _own_score(self, score: OwnScore, states: Array, time: Array) -> Array:
        sight, origin = self._sight
        seen = self._run(sighted, sight, np.ascontiguousarray(states), np.ascontiguousarray(time))
        return scores_of(score, flying_of(seen, time, origin))

    @cached_property
    def _flights(self) -> list[Table]:
        """These are the stretches of each member with the ground."""
        fleet = self.encounters[0].fleet
        return [
            fleet.stretches(one, fleet.ground) for one in sorted({*members_of(self.encounters)})
        ]

    @cached_property
    def _sight(self) -> tuple[Sight, complex]:
        """The map of a user's score, and its origin. On the globe it touches the riskiest pair."""
        riskiest = max(self.encounters, key=lambda each: each.rough_bound)
        fleet = riskiest.fleet
        gates = self._guides[self.encounters.index(riskiest)].gates
        time = np.median(gates["start"]) if len(gates) else self.times[0]
        axes, origin = map_at(fleet, riskiest.a, riskiest.b, time)
        firsts = np.cumsum([0, *map(len, self._flights)])
        sight = Sight(
            np.array(list(zip(firsts, self._members, strict=False)), SIGHTED),
            as_templates(np.concatenate(self._flights, dtype=STRETCH)),
            axes,
        )
        return sight, origin

    def log_payoff(self, states: Array, time: Array) -> Array:
        return _heads(states)["log_weight"]

    def after_jump(self, states: Array, time: Array) -> Array:
        return (self._member_states(states)["jump_time"] <= time[:, None]).any(axis=1).astype(float)

    def _member_states(self, states: Array) -> Table:
        end = HEAD_COLUMNS + len(self._members) * MEMBER_COLUMNS
        return states[:, HEAD_COLUMNS:end].view(STATE_MEMBER)

    @cached_property
    def _workspace(self) -> Workspace:
        if self.workspace:
            return self.workspace
        stretches = self._stretches
        flown = stretches[stretches["start"] < stretches["end"]]
        if isinstance(self.guidance, OwnScore):
            # A user's score sees the wind's error at all times, and not only near a hit.
            flown = np.concatenate(self._flights, dtype=STRETCH)
        return Workspace(self.encounters[0].fleet, members_of(self.encounters), flown)

    def _run(self, kernel: Callable[..., Array], *arguments: object) -> Array:
        return self._workspace.run(kernel, self._group, *arguments)

    @property
    def _members(self) -> Table:
        return self._workspace.members

    @property
    def _shared_size(self) -> int:
        return 3 * self._workspace.modes

    @cached_property
    def _has_latents(self) -> bool:
        members = self.workspace.members if self.workspace else members_of(self.encounters)
        craft = self.encounters[0].fleet.tables.craft[members]
        return bool(craft["is_mixture"].any() or craft["jump_rate"].any())

    @property
    def _craft(self) -> Table:
        return self.encounters[0].fleet.tables.craft[self._members]

    @cached_property
    def _stretches(self) -> Table:
        return np.concatenate([guide.stretches for guide in self._guides], dtype=STRETCH)

    @cached_property
    def _guides(self) -> list[Guide]:
        return [encounter.guide(self.rungs, self._has_latents) for encounter in self.encounters]

    @cached_property
    def _group(self) -> transition.Group:
        fleet = self.encounters[0].fleet
        craft = self._craft
        noise = sources.step_noise(craft)
        assert max(*noise, sources.START_NOISE) <= MOST_GIVEN
        first = float((craft["start"] - fleet.reaches[self._members]).min())
        return transition.Group(
            self._members,
            np.append(0, np.cumsum(noise)),
            self._has_latents,
            self._stretches,
            np.array([tuple(fleet.volume(rung)) for rung in self.rungs], RUNG),
            first - 1,
            first,
        )

    @cached_property
    def _gates(self) -> Table:
        """The gates of all pairs, whose `stretch` is a row of all their stretches."""
        gates = []
        offset = 0
        for guide in self._guides:
            gates.append(guide.gates.copy())
            gates[-1]["stretch"] += offset
            offset += len(guide.stretches)
        return np.concatenate(gates, dtype=PATCH)

    @cached_property
    def _ways(self) -> Table:
        return np.concatenate([guide.ways for guide in self._guides], dtype=WAY)


def _heads(states: Array) -> Table:
    return states[:, :HEAD_COLUMNS].view(STATE_HEAD)[:, 0]


def _onset(patches: Table) -> float:
    """The time by which a twentieth of the mass has begun."""
    patches = patches[np.argsort(patches["start"])]
    mass = np.cumsum(np.exp(patches["log_mass"] - patches["log_mass"].max(initial=-1e300)))
    return float(patches["start"][np.searchsorted(mass, 0.05 * mass[-1])]) if mass[-1] else math.inf
