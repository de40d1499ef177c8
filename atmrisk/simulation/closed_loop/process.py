"""Closed-loop flight as a process that the engine can step.

A particle holds the errors, the memories of the logics, and the Gaussians of its barriers. No
selection could bring a rare failure or a long delay about once it is drawn, so those start from the
pilot's law and carry its weight. That law also gives the particle a stratum, whose committor then
guides its errors.
"""

import math

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine import Gaussian
from atmrisk.engine.result import TINY
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.avoidance.layout import CYCLE, MEMORY, STATE, blank_memories
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.law import SamplingLaw
from atmrisk.simulation.closed_loop.nearness import nearness
from atmrisk.simulation.closed_loop.proposal import Proposal
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.runtime.records import REAL, Table, record_type
from atmrisk.simulation.sampling.tracks import SPAN
from atmrisk.simulation.stepping.process import ErrorProcess

_MOST_FALL = math.log(100)
"""A guide stays within this of its highest value, since a hit may follow long after its stratum."""

_SETS_TIMES = 0.1
"""A stratum with over this share of the particles sets times of selection."""

# The strata set at most so many times, and no step has more than so many cycles. More steps select
# more finely, and cost more.
_MOST_STEPS = 40
_LONGEST_STEP = 120


class LoopProcess:
    """The process of a group. A state is a row of numbers, which `_fields` reads as a record."""

    def __init__(self, proposal: Proposal, whole_paths: bool) -> None:
        self._proposal = proposal
        self._whole_paths = whole_paths

    @cached_property
    def _group(self) -> Group:
        return self._proposal.sampling.flyer.group if self._law else self._proposal.group

    @cached_property
    def _law(self) -> SamplingLaw | None:
        """The pilot's law is missing if the event is common, or if the pilot has found no hit."""
        if self._proposal.is_common:
            return None
        fitted = self._proposal.fitted
        return fitted.law if fitted else None

    @cached_property
    def _errors(self) -> ErrorProcess:
        return self._process_of(self._group.within_reach[0])

    @cached_property
    def _guides(self) -> list[ErrorProcess]:
        """Each anchored stratum has a process, whose committor guides its particles."""
        if not self._law:
            return []
        return [self._process_of(anchor) for anchor in self._proposal.sampling.flyer.anchors]

    def _process_of(self, encounter: Encounter) -> ErrorProcess:
        return ErrorProcess([encounter], [encounter.zone], self._whole_paths, self._group.workspace)

    @cached_property
    def _record(self) -> np.dtype[np.void]:
        members = len(self._group.members)
        return record_type(
            errors=(REAL, self._errors.blank(0).shape[1]),
            memories=(MEMORY, (members,)),
            notes=(REAL, (self._group.loop.note_columns,)),
            latents=(REAL, self._group.loop.columns),
            **dict.fromkeys(["stratum", "log_weight", "first_guide", "guide", "best_guide"], REAL),
            **dict.fromkeys(["time", "after_jump", "hits", "open_hits"], REAL),
        )

    def _fields(self, states: Array) -> Table:
        """Returns the states as records. They are a view if the states are contiguous."""
        return np.ascontiguousarray(states).view(self._record)[:, 0]

    @cached_property
    def times(self) -> Array:
        """Particles are selected at these times, which are whole cycles."""
        shares = self._law.shares @ self._law.strata if self._law else ()
        of_guides = [
            guide.times
            for guide, share in zip(self._guides, shares, strict=False)
            if share > _SETS_TIMES
        ]
        asked = np.unique(np.concatenate([self._group.span, *of_guides])) / CYCLE
        asked = asked[np.linspace(0, len(asked) - 1, _MOST_STEPS).round().astype(int)]
        opens, closes = self._cycles
        cycles = np.concatenate(
            [np.floor(asked), np.arange(opens, closes, _LONGEST_STEP), [closes]]
        )
        return np.unique(cycles[cycles <= closes]) * CYCLE

    @cached_property
    def _cycles(self) -> tuple[int, int]:
        """These are the first cycle of the group's span, and the one after its last."""
        start, end = self._group.span
        return math.ceil(start / CYCLE - 1e-6), math.floor(end / CYCLE) + 1

    @cached_property
    def noise(self) -> Gaussian:
        """A step's noise begins with that of the errors.

        Then come the barriers' Gaussians, as many to tilt them, and two that pick the component and
        the stratum. Only `start` uses those.
        """
        return Gaussian(self._errors.noise.size + 2 * self._record["latents"].shape[0] + 2)

    def start(self, noise: Array) -> Array:
        """Draws each particle's stratum and Gaussians, and flies it to the first time."""
        states = np.zeros((len(noise), self._record.itemsize // 8))
        particles = self._fields(states)
        latents, choices = np.split(noise[:, self._errors.noise.size : -2], 2, 1)
        particles["errors"] = self._errors.blank(len(noise))
        particles["latents"] = latents
        particles["time"] = np.inf
        particles["memories"] = blank_memories(*particles["memories"].shape)
        if law := self._law:
            columns = self._proposal.sampling.columns
            particles["stratum"], values = law.drawn_from(
                latents[:, columns], choices[:, columns], noise[:, -2:]
            )
            particles["latents"][:, columns] = values
            particles["log_weight"] = law.marginal_log_weights(values)
        times = np.full(len(noise), -np.inf), np.full(len(noise), self.times[0])
        self._advance(particles, times, noise)
        particles["first_guide"] = self._first_guides[particles["stratum"].astype(int)]
        particles["best_guide"] = particles["first_guide"]
        self._guide(particles, times[1])
        return states

    @cached_property
    def _first_guides(self) -> Array:
        """Each stratum has this log committor before anything is drawn."""
        blank = self._errors.blank(1)
        before = np.array([-1e9])
        logs = [each.log_committor(blank, before)[0] for each in self._guides]
        return np.array([*logs, 0.0]).clip(min=math.log(TINY))

    def step(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        states = states.copy()
        ends = np.round((time + dt) / CYCLE) * CYCLE
        self._advance(self._fields(states), (time, ends), noise)
        self._guide(self._fields(states), ends)
        return states

    def _advance(self, particles: Table, times: tuple[Array, Array], noise: Array) -> None:
        """Flies the particles from the first of the `times` to the second, and notes their hits.

        The errors advance twice with the same noise: first for the tracks that the logics see, and
        then for the search with the moves added.
        """
        first, last = (np.round(each / CYCLE).clip(*self._cycles) for each in times)
        spans = np.zeros(len(particles), SPAN)
        spans["start"] = first * CYCLE
        spans["cycles"] = last - first
        spans["time"] = np.inf
        room = spans["cycles"].max(initial=0) + 1
        tracks = np.zeros((len(particles), room, len(self._group.members)), STATE)
        tracking = self._group.tracking._replace(spans=spans, tracks=tracks)
        memories = particles["memories"].copy()
        notes = particles["notes"]
        given = particles["errors"].copy(), times, noise[:, : self._errors.noise.size]
        if spans["cycles"].any():
            self._errors.advance(*given, tracking)
        moves = self._group.loop.fly(tracks, spans, particles["latents"], memories, notes)
        _, is_near = nearness(tracks, moves, spans, tracking.targets, tracking.zone)
        particles["errors"] = self._errors.advance(
            *given, tracking._replace(moves=moves, is_near=is_near)
        )
        particles["memories"] = memories
        is_first = spans["time"] < particles["time"]
        for name in ("time", "after_jump"):
            particles[name][is_first] = spans[name][is_first]
        for name in ("hits", "open_hits"):
            particles[name] = particles[name].astype(int) | spans[name]

    def _guide(self, particles: Table, time: Array) -> None:
        """Renews each particle's guide from its stratum's committor, until it has hit."""
        logs = np.zeros(len(particles))
        for stratum, guide in enumerate(self._guides):
            rows = (particles["stratum"] == stratum) & (particles["hits"] == 0)
            if rows.any():
                logs[rows] = guide.log_committor(particles["errors"][rows], time[rows])
                logs[rows] -= guide.log_payoff(particles["errors"][rows], time[rows])
        particles["best_guide"] = np.maximum(particles["best_guide"], logs)
        particles["guide"] = (
            np.maximum(logs, particles["best_guide"] - _MOST_FALL) - particles["first_guide"]
        )

    def has_hit(self, states: Array, time: Array) -> Array:
        """Returns 1 for a hit, but only at the end, when it is known whether that was induced."""
        is_told = (self._fields(states)["hits"] > 0) & (time >= self.times[-1])
        return is_told.astype(float)

    def guide(self, states: Array, time: Array) -> Array:
        particles = self._fields(states)
        return particles["guide"] + self._errors.log_payoff(particles["errors"], time)

    def log_payoff(self, states: Array, time: Array) -> Array:
        particles = self._fields(states)
        return particles["log_weight"] + self._errors.log_payoff(particles["errors"], time)

    def mark(self, name: str, states: Array, time: Array) -> Array:
        """Returns the field of this name, or for `induced` whether manoeuvres caused a hit."""
        particles = self._fields(states)
        if name == "induced":
            induced = particles["hits"].astype(int) & ~particles["open_hits"].astype(int)
            return (induced != 0).astype(float)
        return np.nan_to_num(particles[name], posinf=0.0)
