"""Who meets whom in a risk ratio, with what barriers, and what a reader should know of that."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.barriers.mitigation import NO_MITIGATION, Mitigation
from atmrisk.airspace.data.encounter_models import LAYER, EncounterList, EncounterModel, Track
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Level, Remark, caveat, warning
from atmrisk.airspace.scenario import Flight, InputFile, Scenario
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.encounter_models import pairs
from atmrisk.simulation.encounter_models.pairs import (
    Correlated,
    Listed,
    Mixed,
    Pairing,
    Uncorrelated,
)

# At least this many seconds are flown before an uncorrelated pass, and this many more than any
# barrier looks ahead. They trade time against barriers that would have acted earlier.
_LEAST_LEAD = 90
_SPARE_LEAD = 30

_OUTSIDE = 100.0
"""A warning is given if the own aircraft flies over this many ft outside a model's layers."""


class OwnFlight(NamedTuple):
    """This is an own aircraft that flies a plan of a scenario."""

    scenario: Scenario
    flight: Flight

    @property
    def track(self) -> Track:
        """Returns the plan at each second, with its heights above the ground.

        Its places are on a flat map that goes with the aircraft.
        """
        surface = surface_for(self.scenario.geodetic)
        opens, closes = self.scenario.window
        start = self.flight.time[0]
        end = start + closes - opens if self.flight.onward else self.flight.end
        seconds = max(math.floor(round((end - start) / CYCLE, 6)), 1)
        times = start + CYCLE * np.arange(seconds + 1)
        x, y, _, altitude = course_of(self.flight, surface).flown(surface, times)
        bearings, lengths = surface.between(x[:-1], y[:-1], x[1:], y[1:])
        steps = lengths * np.exp(-1j * np.radians(bearings))
        heights = altitude - self.flight.ground_at(times, self.scenario.ground)
        return Track(times, np.append(0, np.cumsum(steps)), heights)


@dataclass(frozen=True, eq=False)
class Setting:
    """A setting has the traffic and the own aircraft of a risk ratio, and the barriers of each."""

    traffic: Mixed | EncounterList
    own: Mixed | OwnFlight | None
    mitigation: Mitigation
    intruders: Mitigation | None

    def __post_init__(self) -> None:
        if len({model.is_correlated for _, model in self.models}) > 1:
            raise InputError("correlated and uncorrelated models cannot be mixed; run each apart")
        if self.own is not None and not self.is_uncorrelated:
            raise InputError(f"own: {self.name} gives both aircraft; leave it out")
        if any(model.is_correlated for _, model in self._own_models):
            raise InputError("own: a correlated model gives two aircraft; use an uncorrelated one")
        if not any(each.barriers for each in self.mitigations):
            raise InputError("a risk ratio needs a mitigation; give one, such as avoid or tcas")

    @property
    def models(self) -> Mixed:
        """Returns the traffic's models with their shares. A table of encounters has none."""
        return () if isinstance(self.traffic, EncounterList) else self.traffic

    @property
    def _own_models(self) -> Mixed:
        return () if isinstance(self.own, OwnFlight | None) else self.own

    @property
    def _every_model(self) -> list[EncounterModel]:
        return [model for _, model in (*self.models, *self._own_models)]

    @property
    def is_uncorrelated(self) -> bool:
        return any(not model.is_correlated for _, model in self.models)

    @property
    def is_invented(self) -> bool:
        return any(model.is_invented for model in self._every_model)

    @property
    def name(self) -> str:
        if isinstance(self.traffic, EncounterList):
            return self.traffic.name
        return " + ".join(model.name for _, model in self.traffic)

    @property
    def title(self) -> str:
        if isinstance(self.own, OwnFlight):
            return f"{self.own.scenario.name}, among {self.name} traffic"
        return self.name

    @property
    def mitigations(self) -> tuple[Mitigation, Mitigation]:
        """Returns the mitigations of the own aircraft and of the intruder.

        Unless its mitigation is stated, an intruder has one only in a correlated model. It then
        shares the own aircraft's controller and TCAS.
        """
        if self.intruders is not None:
            return self.mitigation, self.intruders
        if self.is_uncorrelated or not self.models:
            return self.mitigation, NO_MITIGATION
        return self.mitigation, self.mitigation.model_copy(update={"avoid": None, "logic": None})

    @cached_property
    def pairing(self) -> Pairing:
        if isinstance(self.traffic, EncounterList):
            return Listed(self.traffic)
        if not self.is_uncorrelated:
            return Correlated(self.traffic)
        looks = [
            each.look_ahead for m in self.mitigations for each in (m.controller, m.avoid) if each
        ]
        lead = max(_LEAST_LEAD, math.ceil(60 * max(looks, default=0)) + _SPARE_LEAD)
        own = self.own.track if isinstance(self.own, OwnFlight) else self.own
        return Uncorrelated(self.traffic, own or self.traffic, lead)

    @property
    def sources(self) -> list[InputFile]:
        found = [model.source for model in self._every_model]
        if isinstance(self.traffic, EncounterList) and self.traffic.source:
            found.append(self.traffic.source)
        if isinstance(self.own, OwnFlight):
            found += self.own.scenario.sources
        return list(dict.fromkeys(found))

    def fingerprint(self, more: str) -> str:
        """Returns a hash of the setting and of `more`, by which a checkpoint is recognised."""
        shares = [(share, each.source.sha256) for share, each in (*self.models, *self._own_models)]
        digest = hashlib.sha256(repr((shares, len(self.models), self.mitigations, more)).encode())
        tracks = [self.own.track] if isinstance(self.own, OwnFlight) else []
        if isinstance(self.traffic, EncounterList):
            tracks += [track for pair in self.traffic.tracks for track in pair]
            digest.update(self.traffic.weights.tobytes())
        for track in tracks:
            digest.update(np.concatenate(track).tobytes())
        return digest.hexdigest()

    def described(self) -> Iterator[Remark]:
        """Yields remarks that describe the aircraft and their barriers."""
        if isinstance(self.traffic, EncounterList):
            count = len(self.traffic.tracks)
            yield Remark(f"{count:,} {'encounter' if count == 1 else 'encounters'} from a table")
        elif self.is_uncorrelated:
            yield Remark(f"intruders from {_in_words(self.traffic)}, uniform in space and heading")
            yield Remark(
                f"an encounter is a pass within {pairs.WIDE:g} nmi and {pairs.TALL:,.0f} ft"
            )
        else:
            yield Remark(f"both aircraft from {_in_words(self.traffic)}")
        if isinstance(self.own, OwnFlight):
            yield Remark(f"the own aircraft flies the plan of {self.own.flight.id}")
        elif self.is_uncorrelated:
            yield Remark(f"the own aircraft is from {_in_words(self.own or self.models)}")
        for who, each in zip(("the own aircraft", "the intruder"), self.mitigations, strict=True):
            for line in each.describe() or ["no mitigation"]:
                yield Remark(f"{who} has {line}")
        lines = (line for each in self.mitigations for line in each.caveats())
        yield from map(caveat, dict.fromkeys(lines))

    def remarks(self) -> Iterator[Remark]:
        """Yields remarks on what could make the ratio misleading."""
        if isinstance(self.traffic, EncounterList):
            yield from self.traffic.remarks
            yield Remark("the intervals take the table as all there is, not as a sample")
        yield from dict.fromkeys(remark for model in self._every_model for remark in model.remarks)
        if self.is_invented:
            yield warning("the example model is invented, and is no evidence for any airspace")
        if isinstance(self.own, OwnFlight):
            yield from (each for each in self.own.scenario.remarks if each.level is Level.WARNING)
            if self.own.flight.ground is None and self.own.scenario.ground is None:
                yield warning("the ground is taken to be at sea level; state ground_elevation")
            yield from self._outside(self.own.track.altitude)
        for _, model in self._own_models:
            yield from self._outside(_span(model))

    def _outside(self, heights: np.ndarray) -> Iterator[Remark]:
        """Yields a warning for each model of the traffic that does not cover these heights."""
        for _, model in self.models:
            low, high = _span(model)
            if heights.min() < low - _OUTSIDE or heights.max() > high + _OUTSIDE:
                yield warning(
                    f"{model.name} covers {low:,.0f} to {high:,.0f} ft above the ground, and the "
                    f"own aircraft flies from {heights.min():,.0f} to {heights.max():,.0f} ft; "
                    "its nearest layer stands in"
                )


def _span(model: EncounterModel) -> np.ndarray:
    """Returns the lowest and the highest altitude of a model's layers that have traffic."""
    layers = np.flatnonzero(model.marginal(LAYER))
    return model.layer_edges[[layers[0], layers[-1] + 1]]


def _in_words(models: Sequence[tuple[float, EncounterModel]]) -> str:
    names = [f"{each.name} ({share:.0%})" if share < 1 else each.name for share, each in models]
    return ", ".join(names)
