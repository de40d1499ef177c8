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
        """Says whether the source can move an aircraft along track, across it, and vertically."""

    def straight_variances(self, age: float) -> tuple[float, ...] | None:
        """Returns the variance on each axis after `age` minutes of straight flight.

        Closed forms need these. A source that aircraft share, or that changes their plans, returns
        `None`.
        """
        return None


class _OnAxes(Model):
    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(getattr(self, axis) for axis in AXES)


class Brownian(_OnAxes, ErrorSource):
    """A rough, random-walk position error, whose standard deviation is a rate times the time."""

    along_track: NmiPerMinute = Field(default=0.0, ge=0)
    """The standard deviation along track grows at this rate, in nmi/min. For example, 0.25 nmi/min
    gives 2 nmi after 8 minutes."""
    cross_track: NmiPerMinute = Field(default=0.0, ge=0)
    """The standard deviation across track grows at this rate, in nmi/min."""
    vertical: FeetPerMinute = Field(default=0.0, ge=0)
    """The vertical standard deviation grows at this rate, in ft/min."""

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
    """Reads a law, which may also be given by its axis, as it is for `navigation`."""
    if isinstance(value, dict) and value.keys() == {"along_track"}:
        value = value["along_track"]
    return _known_law(value)


class SpeedTail(Model):
    """A Laplace speed error that a share of the flights has in place of the usual one."""

    share: Share
    """This share of the flights, between 0 and 1, has the tail's error."""
    along_track: Knots = Field(gt=0)
    """The tail's Laplace error of ground speed has this standard deviation, in kt."""


class Speed(ErrorSource):
    """One ground-speed error per flight, constant in time."""

    along_track: Knots = Field(default=0.0, ge=0)
    """Each flight's error of ground speed has this standard deviation, in kt. For example, 8 kt
    gives 2 nmi after 15 minutes on a straight leg."""
    tails: Annotated[Law, BeforeValidator(_along_track_law)] = "gaussian"
    """The error is Gaussian if this is `gaussian`, and double-exponential if it is `laplace`."""
    tail: SpeedTail | None = None
    """This table gives a share of the flights a double-exponential error in place of the usual one,
    as in `{ share = 0.03, along_track = "20 kt" }`."""

    @property
    def tail_size(self) -> float:
        return self.tail.along_track if self.tail else 0.0

    @property
    def largest_size(self) -> float:
        """Returns the size of the core or that of the tail, whichever is larger."""
        return max(self.along_track, self.tail_size)

    @property
    def is_heavy(self) -> bool:
        """Says whether some flights have a Laplace error."""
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
    """The position error along track has this standard deviation, in nmi."""
    cross_track: Nmi = Field(default=0.0, ge=0)
    """The position error across track has this standard deviation, in nmi."""
    vertical: Feet = Field(default=0.0, ge=0)
    """The vertical error has this standard deviation, in ft."""

    def _in_words(self, laws: Sequence[str]) -> str:
        places = ("nmi along track", "nmi across", "ft vertically")
        parts = zip(self.sizes, places, laws, strict=True)
        return ", ".join(f"{size:.4g} {place}{law}" for size, place, law in parts if size) or "0"


class Tail(_Sizes):
    """Laplace errors that a share of the flights has in place of the usual ones, axis by axis."""

    share: Share
    """On each axis for which the tail has a size, this share of the flights has the tail's error.
    It lies between 0 and 1."""
    along_track_share: Share | None = None
    """This share replaces `share` for the error along track."""
    cross_track_share: Share | None = None
    """This share replaces `share` for the error across track."""
    vertical_share: Share | None = None
    """This share replaces `share` for the vertical error."""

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
    """The law of a navigation error on each axis."""

    along_track: Law = "gaussian"
    """The error along track is `gaussian`, or `laplace` for double-exponential."""
    cross_track: Law = "gaussian"
    """The error across track is `gaussian`, or `laplace` for double-exponential."""
    vertical: Law = "gaussian"
    """The vertical error is `gaussian`, or `laplace` for double-exponential."""


def _for_each_axis(value: object) -> object:
    return dict.fromkeys(AXES, _known_law(value)) if isinstance(value, str) else value


class Navigation(_Sizes, ErrorSource):
    """A smooth wander around the plan, whose size does not grow with time."""

    correlation_time: Minutes = Field(default=2.0, ge=1 / 60)
    """The error changes over this time, in minutes; the default is an assumption. The velocity
    error is the size divided by this time, so it has a strong effect on zones that look ahead."""
    tails: Annotated[Laws, BeforeValidator(_for_each_axis)] = Laws()
    """The error is Gaussian if this is `gaussian`, and double-exponential if it is `laplace`. To
    choose the axes, write a table such as `{ vertical = "laplace" }`."""
    tail: Tail | None = None
    """This table gives a share of the flights a double-exponential error in place of the usual one,
    on each axis that it names. For example, `{ share = 0.002, vertical = "130 ft" }` is a mixture
    of the kind that monitoring agencies fit."""
    at_most: bool = False
    """If this is true, as in the RNP presets, the two horizontal sizes are only the most that is
    allowed, and a verdict on accidents must also hold for smaller errors. Stating a `cross_track`
    size on top of an RNP preset switches it off."""

    @property
    def laplace(self) -> tuple[bool, ...]:
        """Says for each axis whether the core has a Laplace law."""
        return tuple(law == "laplace" for _, law in self.tails)

    @property
    def tail_sizes(self) -> tuple[float, ...]:
        return self.tail.sizes if self.tail else (0.0, 0.0, 0.0)

    @property
    def largest_sizes(self) -> tuple[float, ...]:
        """Returns for each axis the size of the core or that of the tail, whichever is larger."""
        return tuple(map(max, self.sizes, self.tail_sizes))

    @property
    def heavy(self) -> tuple[bool, ...]:
        """Says for each axis whether some flights have a Laplace error."""
        parts = zip(self.laplace, self.sizes, self.tail_sizes, strict=True)
        return tuple((laplace and size > 0) or tail > 0 for laplace, size, tail in parts)

    @property
    def ceiling(self) -> float:
        """Returns the larger horizontal size if real errors may be smaller, or else 0."""
        return max(self.along_track, self.cross_track) if self.at_most else 0.0

    def within(self, size: float) -> Self:
        """Returns the error with its ceiling lowered to `size`, and its tail in proportion.

        A ceiling that is no higher stays as it is.
        """
        if self.ceiling <= size:
            return self

        def smaller(law: _Sizes) -> dict[str, object]:
            return {axis: getattr(law, axis) * size / self.ceiling for axis in AXES[:2]}

        tail = self.tail and self.tail.model_copy(update=smaller(self.tail))
        return self.model_copy(update=smaller(self) | {"tail": tail})

    @property
    def is_round(self) -> bool:
        """Says whether the error has the same law in all horizontal directions."""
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
    """The horizontal sizes that a share of the flights has in place of the usual ones."""

    share: Share
    """This share of the flights, between 0 and 1, has these horizontal sizes."""
    along_track: Knots = Field(default=0.0, ge=0)
    """After one minute, their velocity error along track has this standard deviation, in kt."""
    cross_track: Knots = Field(default=0.0, ge=0)
    """After one minute, their velocity error across track has this standard deviation, in kt."""


class LevelChange(Model):
    """The vertical size that a share of the flights has in place of the usual one."""

    share: Share
    """This share of the flights, between 0 and 1, has this vertical size."""
    vertical: FeetPerMinute = Field(default=0.0, ge=0)
    """After one minute, their error of vertical rate has this standard deviation, in ft/min."""


class Manoeuvre(ErrorSource):
    """A velocity that wanders from the planned one, as a Brownian motion."""

    along_track: Knots = Field(default=0.0, ge=0)
    """After one minute, the velocity error along track has this standard deviation, in kt. For
    example, 2 kt gives a position error of 0.1 nmi after 3 minutes."""
    cross_track: Knots = Field(default=0.0, ge=0)
    """After one minute, the velocity error across track has this standard deviation, in kt."""
    vertical: FeetPerMinute = Field(default=0.0, ge=0)
    """After one minute, the error of vertical rate has this standard deviation, in ft/min."""
    turn: Turn | None = None
    """This table gives a share of the flights other horizontal sizes. Each flight draws its
    horizontal sizes once."""
    sharp_turn: Turn | None = None
    """This table gives a further share of the flights other horizontal sizes. Its share and that of
    `turn` must add up to less than 1."""
    level_change: LevelChange | None = None
    """This table gives a share of the flights another vertical size. Each flight draws its vertical
    size once, independently of its horizontal sizes."""

    @model_validator(mode="after")
    def _leaves_a_core(self) -> Self:
        if self.horizontal_scales[0][0] <= 0:
            raise ValueError("the shares of turn and sharp_turn must add up to less than 1")
        return self

    @property
    def horizontal_scales(self) -> list[tuple[float, float, float]]:
        """Returns the share and the two sizes of the core, of `turn` and of `sharp_turn`."""
        turns = [
            (each.share, each.along_track, each.cross_track) if each else (0.0, 0.0, 0.0)
            for each in (self.turn, self.sharp_turn)
        ]
        return [(1 - turns[0][0] - turns[1][0], self.along_track, self.cross_track), *turns]

    @property
    def vertical_scales(self) -> list[tuple[float, float]]:
        """Returns the share and the size of the core and of `level_change`."""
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
            if share > 0:
                text += f"; for a share of {share:.3g}, by {along:.3g} and {cross:.3g} kt"
        share, size = self.vertical_scales[1]
        if share > 0:
            text += f"; for a share of {share:.3g}, by {size:.3g} ft/min"
        return text


class Wind(ErrorSource):
    """An error of the forecast wind, on each horizontal axis, which nearby aircraft share."""

    speed: Knots = Field(default=0.0, ge=0)
    """The error of the wind has this standard deviation on each horizontal axis, in kt. It is the
    only key of the wind that may differ between aircraft."""
    correlation_distance: Nmi = Field(default=150.0, gt=0)
    """The errors at two points that are this far apart horizontally, in nmi, have a correlation of
    `exp(-1/2)`. The default is an assumption."""
    correlation_time: Minutes = Field(default=60.0, gt=0)
    """The errors at two times that are this far apart, in minutes, have a correlation of
    `exp(-1/2)`. The default is an assumption."""
    correlation_height: Feet = Field(default=10_000.0, gt=0)
    """The errors at two heights that are this far apart, in ft, have a correlation of `exp(-1/2)`.
    The default is an assumption."""

    @property
    def axes(self) -> tuple[bool, ...]:
        return self.speed > 0, self.speed > 0, False

    def describe(self) -> str:
        return (
            f"wind: {self.speed:.3g} kt, correlated over {self.correlation_distance:.4g} nmi, "
            f"{self.correlation_time:.4g} min and {self.correlation_height:,.0f} ft"
        )


class BlunderKind(Model):
    """The size and the times of a share of the blunders."""

    share: float = Field(gt=0, le=1)
    """This share of the blunders, above 0 and at most 1, is of this kind."""
    heading: Degrees = Field(default=0.0, ge=0, le=180)
    """The aircraft turns left or right by this angle, in degrees. A kind has either a `heading` or
    a `level`."""
    level: Feet = Field(default=0.0, ge=0)
    """The aircraft leaves its level, up or down, by this height, in ft. A kind has either a
    `heading` or a `level`."""
    vertical_rate: Annotated[FeetPerMinute, Field(gt=0)] | None = None
    """A level bust of this kind climbs or descends at this rate, in ft/min. If it is left out, the
    blunder's `vertical_rate` applies."""
    duration: Annotated[Minutes, Field(gt=0)] | None = None
    """The aircraft starts to return this long after the start of the blunder, in minutes. If it is
    left out, the blunder's `duration` applies."""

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
    """Blunders happen at this rate, per flight hour. A flight has at most one in the window."""
    heading: Degrees = Field(default=0.0, ge=0, le=180)
    """The aircraft turns left or right by this angle, in degrees. If `level` is given too, the two
    are equally likely."""
    level: Feet = Field(default=0.0, ge=0)
    """The aircraft leaves its level, up or down, by this height, in ft. If `heading` is given too,
    the two are equally likely."""
    vertical_rate: FeetPerMinute = Field(default=1500.0, gt=0)
    """A level bust climbs or descends at this rate, in ft/min. The default is an assumption."""
    duration: Minutes = Field(default=2.0, gt=0)
    """This long after the start of the blunder, in minutes, the aircraft returns to its plan in the
    same way as it left. The default is an assumption."""
    kind: Annotated[tuple[BlunderKind, ...], BeforeValidator(listed)] | None = None
    """Each table in this list gives a share of the blunders another size or duration, up to 16
    kinds in all. The rest have the blunder's `heading` or `level`; if both are left out, the shares
    must add up to 1."""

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
        """Returns all that can go wrong, with shares that add up to 1."""
        kinds = [
            Mishap(
                each.share,
                each.heading,
                each.level,
                each.vertical_rate or self.vertical_rate,
                each.duration or self.duration,
            )
            for each in self.kind or ()
        ]
        rest = 1 - math.fsum(each.share for each in kinds)
        usual = [sizes for sizes in ((self.heading, 0.0), (0.0, self.level)) if any(sizes)]
        found = [
            Mishap(rest / len(usual), *sizes, self.vertical_rate, self.duration) for sizes in usual
        ]
        found += kinds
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
    """A shift in time of the whole flight, which is the sum of a `spread` and a `window` part."""

    spread: Minutes = Field(default=0.0, ge=0, le=1440)
    """Each flight is early or late by a time with this standard deviation, in minutes."""
    window: Minutes = Field(default=0.0, ge=0)
    """Each flight is also shifted uniformly over this full width, in minutes, centred on the plan.
    A window of 30 min means up to 15 min early or late."""
    tails: Law = "gaussian"
    """The shift by `spread` is Gaussian if this is `gaussian`, and double-exponential if it is
    `laplace`."""

    @property
    def axes(self) -> tuple[bool, ...]:
        return self.spread + self.window > 0, False, False

    @property
    def reach(self) -> float:
        """Returns the shift, in minutes, that is exceeded with a chance of under 1e-22."""
        return self.window / 2 + self.spread * (36 if self.tails == "laplace" else 10)

    def describe(self) -> str:
        parts = []
        if self.spread > 0:
            parts.append(f"a deviation of {self.spread:.3g} min ({self.tails.title()})")
        if self.window > 0:
            parts.append(f"anywhere in a window of {self.window:.4g} min")
        return f"timing: each flight is early or late by {' and '.join(parts) or 'nothing'}"
