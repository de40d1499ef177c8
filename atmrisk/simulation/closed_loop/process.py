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
from atmrisk.simulation.avoidance.layout import CYCLE, LATENT_COLUMNS, MEMORY, STATE, blank_memories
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

# A stratum with this share of the particles sets times of selection. Steps are in cycles.
_SETS_TIMES = 0.1
_MOST_STEPS = 40
_LONGEST_STEP = 120


class LoopProcess:
    def __init__(self, proposal: Proposal, whole_paths: bool) -> None:
        self._proposal = proposal
        self._whole_paths = whole_paths

    @cached_property
    def _group(self) -> Group:
        return self._proposal.sampling.flyer.group if self._law else self._proposal.group

    @cached_property
    def _law(self) -> SamplingLaw | None:
        fitted = None if self._proposal.is_common else self._proposal.fitted
        return fitted.law if fitted else None

    @cached_property
    def _errors(self) -> ErrorProcess:
        return self._process_of(self._group.within_reach[0])

    @cached_property
    def _guides(self) -> list[ErrorProcess]:
        return list(
            map(self._process_of, self._proposal.sampling.flyer.anchors if self._law else ())
        )

    def _process_of(self, encounter: Encounter) -> ErrorProcess:
        return ErrorProcess([encounter], [encounter.zone], self._whole_paths, self._group.workspace)

    @cached_property
    def _record(self) -> np.dtype[np.void]:
        members = len(self._group.members)
        return record_type(
            errors=(REAL, self._errors.blank(0).shape[1]),
            memories=(MEMORY, (members,)),
            latents=(REAL, members * LATENT_COLUMNS),
            **dict.fromkeys(["stratum", "log_weight", "first_guide", "guide", "best_guide"], REAL),
            **dict.fromkeys(["time", "after_jump", "hits", "open_hits"], REAL),
        )

    def _fields(self, states: Array) -> Table:
        return np.ascontiguousarray(states).view(self._record)[:, 0]

    @cached_property
    def times(self) -> Array:
        shares = self._law.shares @ self._law.strata if self._law else ()
        own = [
            g.times for g, share in zip(self._guides, shares, strict=False) if share > _SETS_TIMES
        ]
        asked = np.unique(np.concatenate([self._group.span, *own])) / CYCLE
        asked = asked[np.linspace(0, len(asked) - 1, _MOST_STEPS).round().astype(int)]
        opens, closes = self._cycles
        cycles = np.concatenate(
            [np.floor(asked), np.arange(opens, closes, _LONGEST_STEP), [closes]]
        )
        return np.unique(cycles[cycles <= closes]) * CYCLE

    @cached_property
    def _cycles(self) -> tuple[int, int]:
        start, end = self._group.span
        return math.ceil(start / CYCLE - 1e-6), math.floor(end / CYCLE) + 1

    @cached_property
    def noise(self) -> Gaussian:
        """That of the errors, the Gaussians, as many to tilt them, and two for their component."""
        return Gaussian(self._errors.noise.size + 2 * self._record["latents"].shape[0] + 2)

    def start(self, noise: Array) -> Array:
        states = np.zeros((len(noise), self._record.itemsize // 8))
        own = self._fields(states)
        latents, choices = np.split(noise[:, self._errors.noise.size : -2], 2, 1)
        own["errors"] = self._errors.blank(len(noise))
        own["latents"] = latents
        own["time"] = np.inf
        own["memories"] = blank_memories(*own["memories"].shape)
        if law := self._law:
            columns = self._proposal.sampling.columns
            own["stratum"], values = law.drawn_from(
                latents[:, columns], choices[:, columns], noise[:, -2:]
            )
            own["latents"][:, columns] = values
            own["log_weight"] = law.marginal_log_weights(values)
        times = np.full(len(noise), -np.inf), np.full(len(noise), self.times[0])
        self._advance(own, times, noise)
        own["first_guide"] = self._first_guides[own["stratum"].astype(int)]
        own["best_guide"] = own["first_guide"]
        self._guide(own, times[1])
        return states

    @cached_property
    def _first_guides(self) -> Array:
        """The log committor of each stratum before anything is drawn."""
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

    def _advance(self, own: Table, times: tuple[Array, Array], noise: Array) -> None:
        first, last = (np.round(each / CYCLE).clip(*self._cycles) for each in times)
        spans = np.zeros(len(own), SPAN)
        spans["start"] = first * CYCLE
        spans["cycles"] = last - first
        spans["time"] = np.inf
        tracks = np.zeros(
            (len(own), spans["cycles"].max(initial=0) + 1, len(self._group.members)), STATE
        )
        tracking = self._group.tracking._replace(spans=spans, tracks=tracks)
        memories = own["memories"].copy()
        given = own["errors"].copy(), times, noise[:, : self._errors.noise.size]
        if spans["cycles"].any():
            self._errors.advance(*given, tracking)
        moves = self._group.loop.fly(tracks, spans, own["latents"], memories)
        _, is_near = nearness(tracks, moves, spans, tracking.targets, tracking.zone)
        own["errors"] = self._errors.advance(
            *given, tracking._replace(moves=moves, is_near=is_near)
        )
        own["memories"], is_first = memories, spans["time"] < own["time"]
        for name in ("time", "after_jump"):
            own[name][is_first] = spans[name][is_first]
        for name in ("hits", "open_hits"):
            own[name] = own[name].astype(int) | spans[name]

    def _guide(self, own: Table, time: Array) -> None:
        logs = np.zeros(len(own))
        for stratum, guide in enumerate(self._guides):
            if (rows := (own["stratum"] == stratum) & (own["hits"] == 0)).any():
                logs[rows] = guide.log_committor(own["errors"][rows], time[rows])
                logs[rows] -= guide.log_payoff(own["errors"][rows], time[rows])
        own["best_guide"] = np.maximum(own["best_guide"], logs)
        own["guide"] = np.maximum(logs, own["best_guide"] - _MOST_FALL) - own["first_guide"]

    def has_hit(self, states: Array, time: Array) -> Array:
        """It is told only at the end, when it is known whether the hit was induced."""
        return 1.0 * ((self._fields(states)["hits"] > 0) & (time >= self.times[-1]))

    def guide(self, states: Array, time: Array) -> Array:
        own = self._fields(states)
        return own["guide"] + self._errors.log_payoff(own["errors"], time)

    def log_payoff(self, states: Array, time: Array) -> Array:
        own = self._fields(states)
        return own["log_weight"] + self._errors.log_payoff(own["errors"], time)

    def mark(self, name: str, states: Array, time: Array) -> Array:
        own = self._fields(states)
        if name == "induced":
            return 1.0 * ((own["hits"].astype(int) & ~own["open_hits"].astype(int)) != 0)
        return np.nan_to_num(own[name], posinf=0.0)
