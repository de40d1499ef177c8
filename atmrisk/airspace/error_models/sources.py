"""Error sources. Sizes are standard deviations, and an axis left out is zero."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from atmrisk.airspace.inputs.errors import suggestion
from atmrisk.airspace.inputs.fields import (
    Degrees,
    Feet,
    FeetPerMinute,
    Knots,
    Minutes,
    Model,
    Nmi,
    NmiPerMinute,
    PerHour,
)
from atmrisk.airspace.inputs.validation import listed

AXES = ("along_track", "cross_track", "vertical")
Law = Literal["gaussian", "laplace"]
Share = Annotated[float, Field(gt=0, lt=1)]
MOST_BLUNDER_KINDS = 16
"""An aircraft's row in the simulation has room for so many kinds of blunder."""
_ROUNDING = 0.005
"""Shares that are written to three digits may miss a sum of 1 by this much."""


class ErrorSource(Model):
    """The keys of one source. `atmrisk.simulation.sources` has its mathematics."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    @abstractmethod
    def axes(self) -> tuple[bool, ...]:
        """Whether it can move an aircraft along its track, across it, and vertically."""

    def straight_variances(self, age: float) -> tuple[float, ...] | None:
        """On each axis, after so many minutes of straight flight. Closed forms need these.

        A source that aircraft share, or that changes their plans, has none.
        """
        return None


class _OnAxes(Model):
    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(getattr(self, axis) for axis in AXES)


class Brownian(_OnAxes, ErrorSource):
    """A rough error whose standard deviation grows at these rates."""

    along_track: NmiPerMinute = Field(default=0.0, ge=0)
    cross_track: NmiPerMinute = Field(default=0.0, ge=0)
    vertical: FeetPerMinute = Field(default=0.0, ge=0)

    @property
    def axes(self) -> tuple[bool, ...]:
        return tuple(size > 0 for size in self.sizes)

    def straight_variances(self, age: float) -> tuple[float, ...]:
        return tuple((size * age) ** 2 for size in self.sizes)

    def describe(self) -> str:
        return (
            f"brownian: grows by {self.along_track:.3g} nmi/min along track, "
            f"{self.cross_track:.3g} nmi/min across and {self.vertical:.3g} ft/min vertically"
        )


def _known_law(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.lower() not in get_args(Law):
        raise ValueError(f"{value!r} is no law; {suggestion(value, get_args(Law))}")
    return value.lower()


def _along_track_law(value: object) -> object:
    """A law may be given by its axis, as for `navigation`."""
    if isinstance(value, dict) and value.keys() == {"along_track"}:
        value = value["along_track"]
    return _known_law(value)


class SpeedTail(Model):
    """A share of the flights has this double-exponential speed error instead."""

    share: Share
    along_track: Knots = Field(gt=0)


class Speed(ErrorSource):
    """One ground-speed error per flight, constant in time."""

    along_track: Knots = Field(default=0.0, ge=0)
    tails: Annotated[Law, BeforeValidator(_along_track_law)] = "gaussian"
    tail: SpeedTail | None = None

    @property
    def tail_size(self) -> float:
        return self.tail.along_track if self.tail else 0.0

    @property
    def largest_size(self) -> float:
        """The size of the core or that of the tail, whichever is larger."""
        return max(self.along_track, self.tail_size)

    @property
    def is_heavy(self) -> bool:
        """Whether some flights have a Laplace error."""
        return self.tail is not None or (self.tails == "laplace" and self.along_track > 0)

    @property
    def axes(self) -> tuple[bool, ...]:
        return self.largest_size > 0, False, False

    def straight_variances(self, age: float) -> tuple[float, ...] | None:
        if self.is_heavy:
            return None
        return (self.along_track / 60 * age) ** 2, 0.0, 0.0

    def describe(self) -> str:
        law = " (Laplace)" if self.tails == "laplace" else ""
        text = f"speed: {self.along_track:.3g} kt{law}, constant for each flight"
        if self.tail:
            text += f"; a share of {self.tail.share:.3g} has Laplace {self.tail_size:.3g} kt"
        return text


class _Sizes(_OnAxes):
    along_track: Nmi = Field(default=0.0, ge=0)
    cross_track: Nmi = Field(default=0.0, ge=0)
    vertical: Feet = Field(default=0.0, ge=0)

    def _in_words(self, laws: Sequence[str]) -> str:
        places = ("nmi along track", "nmi across", "ft vertically")
        parts = zip(self.sizes, places, laws, strict=True)
        return ", ".join(f"{size:.4g} {place}{law}" for size, place, law in parts if size) or "0"


class Tail(_Sizes):
    """A share of the flights has these double-exponential errors instead, axis by axis."""

    share: Share
    along_track_share: Share | None = None
    cross_track_share: Share | None = None
    vertical_share: Share | None = None

    @property
    def shares(self) -> tuple[float, ...]:
        return tuple(getattr(self, f"{axis}_share") or self.share for axis in AXES)

    def describe(self) -> str:
        if len({share for share, size in zip(self.shares, self.sizes, strict=True) if size}) > 1:
            shares = [f" in a share of {share:.3g}" for share in self.shares]
            return f"a tail has Laplace {self._in_words(shares)}"
        share = self.shares[self.sizes.index(max(self.sizes))]
        return f"a share of {share:.3g} has Laplace {self._in_words([''] * 3)}"


class Laws(Model):
    along_track: Law = "gaussian"
    cross_track: Law = "gaussian"
    vertical: Law = "gaussian"


def _for_each_axis(value: object) -> object:
    return dict.fromkeys(AXES, _known_law(value)) if isinstance(value, str) else value


class Navigation(_Sizes, ErrorSource):
    """A smooth, stationary error."""

    correlation_time: Minutes = Field(default=2.0, ge=1 / 60)
    tails: Annotated[Laws, BeforeValidator(_for_each_axis)] = Laws()
    tail: Tail | None = None
    at_most: bool = False
    """The horizontal sizes are the most that is allowed, and real errors may be far smaller."""

    @property
    def laplace(self) -> tuple[bool, ...]:
        return tuple(law == "laplace" for _, law in self.tails)

    @property
    def tail_sizes(self) -> tuple[float, ...]:
        return self.tail.sizes if self.tail else (0.0, 0.0, 0.0)

    @property
    def largest_sizes(self) -> tuple[float, ...]:
        """On each axis, that of the core or that of the tail."""
        return tuple(map(max, self.sizes, self.tail_sizes))

    @property
    def heavy(self) -> tuple[bool, ...]:
        """On each axis, whether some flights have a Laplace error."""
        parts = zip(self.laplace, self.sizes, self.tail_sizes, strict=True)
        return tuple((laplace and size > 0) or tail > 0 for laplace, size, tail in parts)

    @property
    def ceiling(self) -> float:
        """The larger horizontal size if real errors may be smaller, or else 0."""
        return max(self.along_track, self.cross_track) if self.at_most else 0.0

    def within(self, size: float) -> Self:
        """With a ceiling that is above this size brought down to it, and its tail in proportion."""
        if self.ceiling <= size:
            return self

        def smaller(law: _Sizes) -> dict[str, object]:
            return {axis: getattr(law, axis) * size / self.ceiling for axis in AXES[:2]}

        tail = self.tail and self.tail.model_copy(update=smaller(self.tail))
        return self.model_copy(update=smaller(self) | {"tail": tail})

    @property
    def is_round(self) -> bool:
        """Whether the error has the same law in all horizontal directions."""
        return self.along_track == self.cross_track and not any(self.heavy[:2])

    @property
    def axes(self) -> tuple[bool, ...]:
        return tuple(size > 0 for size in self.largest_sizes)

    def straight_variances(self, age: float) -> tuple[float, ...]:
        return tuple(size**2 for size in self.sizes)

    def describe(self) -> str:
        laws = [" (Laplace)" if laplace else " (Gaussian)" for laplace in self.laplace]
        text = (
            f"navigation: {self._in_words(laws)}, correlated over {self.correlation_time:.3g} min"
        )
        if self.tail:
            text += f"; {self.tail.describe()}"
        return text


class Turn(Model):
    """A share of the flights has these horizontal sizes instead."""

    share: Share
    along_track: Knots = Field(default=0.0, ge=0)
    cross_track: Knots = Field(default=0.0, ge=0)


class LevelChange(Model):
    """A share of the flights has this vertical size instead."""

    share: Share
    vertical: FeetPerMinute = Field(default=0.0, ge=0)


class Manoeuvre(ErrorSource):
    """The velocity wanders from the planned one, and has these deviations after one minute."""

    along_track: Knots = Field(default=0.0, ge=0)
    cross_track: Knots = Field(default=0.0, ge=0)
    vertical: FeetPerMinute = Field(default=0.0, ge=0)
    turn: Turn | None = None
    sharp_turn: Turn | None = None
    level_change: LevelChange | None = None

    @model_validator(mode="after")
    def _leaves_a_core(self) -> Self:
        if self.horizontal_scales[0][0] <= 0:
            raise ValueError("the shares of turn and sharp_turn must add up to less than 1")
        return self

    @property
    def horizontal_scales(self) -> list[tuple[float, float, float]]:
        """The share and the two sizes: of the core, of `turn` and of `sharp_turn`."""
        turns = [
            (each.share, each.along_track, each.cross_track) if each else (0.0, 0.0, 0.0)
            for each in (self.turn, self.sharp_turn)
        ]
        return [(1 - turns[0][0] - turns[1][0], self.along_track, self.cross_track), *turns]

    @property
    def vertical_scales(self) -> list[tuple[float, float]]:
        change = self.level_change
        share, size = (change.share, change.vertical) if change else (0.0, 0.0)
        return [(1 - share, self.vertical), (share, size)]

    @property
    def largest_sizes(self) -> tuple[float, ...]:
        _, along, cross = zip(*self.horizontal_scales, strict=True)
        return max(along), max(cross), max(size for _, size in self.vertical_scales)

    @property
    def axes(self) -> tuple[bool, ...]:
        return tuple(size > 0 for size in self.largest_sizes)

    def describe(self) -> str:
        text = (
            f"manoeuvre: in a minute the velocity moves by {self.along_track:.3g} kt along track, "
            f"{self.cross_track:.3g} kt across and {self.vertical:.3g} ft/min vertically"
        )
        for share, along, cross in self.horizontal_scales[1:]:
            text += f"; for a share of {share:.3g}, by {along:.3g} and {cross:.3g} kt" * (share > 0)
        share, size = self.vertical_scales[1]
        return text + f"; for a share of {share:.3g}, by {size:.3g} ft/min" * (share > 0)


class Wind(ErrorSource):
    """An error of the forecast wind, on each horizontal axis, which nearby aircraft share."""

    speed: Knots = Field(default=0.0, ge=0)
    correlation_distance: Nmi = Field(default=150.0, gt=0)
    correlation_time: Minutes = Field(default=60.0, gt=0)
    correlation_height: Feet = Field(default=10_000.0, gt=0)

    @property
    def axes(self) -> tuple[bool, ...]:
        return self.speed > 0, self.speed > 0, False

    def describe(self) -> str:
        return (
            f"wind: {self.speed:.3g} kt, correlated over {self.correlation_distance:.4g} nmi, "
            f"{self.correlation_time:.4g} min and {self.correlation_height:,.0f} ft"
        )


class BlunderKind(Model):
    """A share of the blunders has this size, and by default the blunder's own times."""

    share: float = Field(gt=0, le=1)
    heading: Degrees = Field(default=0.0, ge=0, le=180)
    level: Feet = Field(default=0.0, ge=0)
    vertical_rate: Annotated[FeetPerMinute, Field(gt=0)] | None = None
    duration: Annotated[Minutes, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if bool(self.heading) == bool(self.level):
            raise ValueError("give each kind either a heading or a level")
        if self.heading and self.vertical_rate:
            raise ValueError("a wrong heading has no vertical_rate; leave it out")
        return self


class Mishap(NamedTuple):
    """One kind of blunder with all its figures. Either its heading or its level is 0."""

    share: float
    heading: float
    level: float
    vertical_rate: float
    duration: float

    def describe(self) -> str:
        if self.heading:
            return f"a turn of {self.heading:.3g} degrees"
        return f"a level bust of {self.level:,.0f} ft at {self.vertical_rate:,.0f} ft/min"


class Blunder(ErrorSource):
    """A wrong heading or a level bust, to either side, until it is corrected.

    Each `kind` takes its share of the blunders. The rest have the `heading` or the `level`.
    """

    rate: PerHour = Field(default=0.0, ge=0)
    heading: Degrees = Field(default=0.0, ge=0, le=180)
    level: Feet = Field(default=0.0, ge=0)
    vertical_rate: FeetPerMinute = Field(default=1500.0, gt=0)
    duration: Minutes = Field(default=2.0, gt=0)
    kind: Annotated[tuple[BlunderKind, ...], BeforeValidator(listed)] | None = None

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        has_rest = bool(self.heading or self.level)
        total = math.fsum(each.share for each in self.kind or ())
        if self.rate and not (has_rest or self.kind):
            raise ValueError('say what goes wrong: add heading = 30, level = "1000 ft" or both')
        if self.kind and "rate" not in self.model_fields_set:
            raise ValueError('say how often these kinds happen in all, as in rate = "1e-5 /h"')
        if has_rest and total >= 1:
            raise ValueError(
                f"the shares of its kinds add up to {total:g}, which leaves nothing for its own "
                "heading or level; lower them, or leave those two keys out"
            )
        if self.kind and not has_rest and abs(total - 1) > _ROUNDING:
            raise ValueError(
                f"the shares of its kinds add up to {total:g}; make that 1, or give the rest a "
                "heading or a level"
            )
        if len(self.mishaps) > MOST_BLUNDER_KINDS:
            raise ValueError(f"it has more than {MOST_BLUNDER_KINDS} kinds in all; join some")
        return self

    @property
    def mishaps(self) -> list[Mishap]:
        """All that can go wrong, with shares that add up to 1."""
        found = [
            Mishap(
                each.share,
                each.heading,
                each.level,
                each.vertical_rate or self.vertical_rate,
                each.duration or self.duration,
            )
            for each in self.kind or ()
        ]
        rest = 1 - math.fsum(each.share for each in found)
        own = [sizes for sizes in ((self.heading, 0.0), (0.0, self.level)) if any(sizes)]
        found[:0] = [
            Mishap(rest / len(own), *sizes, self.vertical_rate, self.duration) for sizes in own
        ]
        total = math.fsum(each.share for each in found)
        return [each._replace(share=each.share / total) for each in found]

    @property
    def axes(self) -> tuple[bool, ...]:
        mishaps = self.mishaps if self.rate else []
        turns = any(each.heading for each in mishaps)
        return turns, turns, any(each.level for each in mishaps)

    def describe(self) -> str:
        text = f"blunder: {self.rate:.3g} per flight hour"
        if not self.kind:
            what = " or ".join(each.describe() for each in self.mishaps) or "none"
            return f"{text}, {what}, corrected after {self.duration:.3g} min"
        for each in self.mishaps:
            text += (
                f"; a share of {each.share:.3g} is {each.describe()}, corrected after "
                f"{each.duration:.3g} min"
            )
        return text


class Timing(ErrorSource):
    """The whole flight is early or late: by the deviation `spread`, plus a uniform `window`."""

    spread: Minutes = Field(default=0.0, ge=0, le=1440)
    window: Minutes = Field(default=0.0, ge=0)
    tails: Law = "gaussian"

    @property
    def axes(self) -> tuple[bool, ...]:
        return self.spread + self.window > 0, False, False

    @property
    def reach(self) -> float:
        """A larger shift has a chance of under 1e-22."""
        return self.window / 2 + self.spread * (36 if self.tails == "laplace" else 10)

    def describe(self) -> str:
        parts = [f"a deviation of {self.spread:.3g} min ({self.tails.title()})"] * (self.spread > 0)
        parts += [f"anywhere in a window of {self.window:.4g} min"] * (self.window > 0)
        return f"timing: each flight is early or late by {' and '.join(parts) or 'nothing'}"
