"""The barriers that act on a conflict: a controller, detect-and-avoid, and TCAS."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.inputs.fields import Degrees, Feet, FeetPerMinute, Minutes, Model, Nmi
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.inputs.validation import validated

Chance = Annotated[float, Field(ge=0, le=1, strict=True)]
_SECOND = 1 / 60
_FOOT = METRES_PER_FOOT / METRES_PER_NMI

# These are the mean and the deviation of a remote pilot's delay in DEGAS
# (`HeuristicOperatorModelR6.m`). Its three parts have the means 5, 11 and 3 s. The second is a
# gamma time of shape 5.5, and with the others as exponential times the variance is 25 + 22 + 9 s
# squared.
_REMOTE_DELAY = 19 * _SECOND
_REMOTE_DEVIATION = 7.5 * _SECOND


class _Delayed(Model):
    """A barrier whose manoeuvre starts some time after its alert."""

    delay: Minutes = Field(ge=0)
    """The manoeuvre starts at least this long after the alert, in minutes."""
    more_delay: Minutes = Field(default=0.0, ge=0)
    """An exponentially distributed time with this mean, in minutes, is added to `delay`."""

    @property
    def _after(self) -> str:
        text = f"after {60 * self.delay:.3g} s"
        if self.more_delay:
            text += f" and on average {60 * self.more_delay:.3g} s more"
        return text


class Tcas(_Delayed):
    """TCAS-style vertical advisories, with ICAO's standard pilot, sensors and altimetry."""

    responds: Chance = 1.0
    """A crew follows an advisory with this probability. Studies of recorded advisories find 62% to
    73% for advisories to climb or descend."""
    delay: Minutes = Field(default=5 * _SECOND, ge=0)
    """The crew responds at least this long after an advisory, in minutes. The default is ICAO's
    standard pilot, who then pulls 0.25 g, responds to a changed advisory in 2.5 s, and pulls 0.35 g
    for an increase or a reversal."""
    range_error: Nmi = Field(default=50 * _FOOT, ge=0)
    """The sensed range has a Gaussian error with this standard deviation, in nmi."""
    bearing_error: Degrees = Field(default=10.0, ge=0, le=90)
    """The sensed bearing has a Gaussian error with this standard deviation, in degrees. The tracker
    is assumed to divide it by the square root of 10."""
    altitude_step: Feet = Field(default=25.0, ge=0)
    """The other aircraft's altitude is rounded to this step, in ft."""
    altimetry: Annotated[Feet, Field(ge=0)] | None = None
    """Each altimeter has a Laplace error with this standard deviation, in ft, which the logic does
    not see. If it is left out, ICAO's value for the altitude applies."""

    def describe(self) -> str:
        altimetry = "ICAO's" if self.altimetry is None else f"{self.altimetry:.4g} ft"
        return (
            f"TCAS-style advisories, followed with a chance of {self.responds:.10g} "
            f"{self._after}; altimetry error {altimetry}"
        )


class _Steering(_Delayed):
    """A barrier that alerts when a pair is predicted within both sizes, and then steers clear."""

    horizontal: Nmi = Field(gt=0)
    vertical: Feet = Field(gt=0)
    look_ahead: Minutes = Field(gt=0)
    cycle: Minutes = Field(ge=_SECOND)
    position_error: Nmi = Field(ge=0)
    height_error: Feet = Field(ge=0)
    manoeuvre: Literal["horizontal", "vertical"]
    turn: Degrees = Field(gt=0, le=90)
    turn_rate: Degrees = Field(default=3.0, gt=0, le=30)
    """A horizontal manoeuvre turns at this rate, in degrees a second."""
    level: Feet = Field(gt=0)
    vertical_rate: FeetPerMinute = Field(gt=0)

    @property
    def _acts(self) -> str:
        """Says in words what the barrier does, and when."""
        how = (
            f"a turn of {self.turn:g}°"
            if self.manoeuvre == "horizontal"
            else f"{self.level:,.0f} ft up or down"
        )
        sizes = f"{self.horizontal:.3g} nmi and {self.vertical:,.0f} ft"
        return f"{how} {self._after}, if {sizes} is predicted within {self.look_ahead:.3g} min"


class Controller(_Steering):
    """A conflict alert and a controller who acts on it. All defaults are assumptions."""

    horizontal: Nmi = Field(default=5.0, gt=0)
    """The controller tries to keep this horizontal separation, in nmi."""
    vertical: Feet = Field(default=800.0, gt=0)
    """The controller tries to keep this vertical separation, in ft."""
    look_ahead: Minutes = Field(default=2.0, gt=0, le=30)
    """The conflict alert predicts this far ahead, in minutes. It may be up to 30."""
    cycle: Minutes = Field(default=4 * _SECOND, ge=_SECOND)
    """The prediction is repeated at this interval, in minutes."""
    position_error: Nmi = Field(default=0.05, ge=0)
    """The sensed relative position has a Gaussian error with this standard deviation on each
    horizontal axis, in nmi."""
    height_error: Feet = Field(default=25.0, ge=0)
    """The sensed relative height has a Gaussian error with this standard deviation, in ft."""
    delay: Minutes = Field(default=15 * _SECOND, ge=0)
    """The manoeuvre starts at least this long after the alert, in minutes."""
    more_delay: Minutes = Field(default=15 * _SECOND, ge=0)
    """An exponentially distributed time with this mean, in minutes, is added to `delay`."""
    lost: Chance = 0.02
    """The controller's message is lost with this probability."""
    repeat: Minutes = Field(default=20 * _SECOND, gt=0)
    """A message that was lost is sent again after this time, in minutes."""
    manoeuvre: Literal["horizontal", "vertical"] = "horizontal"
    """The controller instructs a turn if this is `horizontal`, and a change of level if it is
    `vertical`."""
    turn: Degrees = Field(default=30.0, gt=0, le=90)
    """A horizontal manoeuvre turns the aircraft by this angle, in degrees. The speed does not
    change."""
    level: Feet = Field(default=1000.0, gt=0)
    """A vertical manoeuvre takes the aircraft up or down by this height, in ft."""
    vertical_rate: FeetPerMinute = Field(default=1500.0, gt=0)
    """A vertical manoeuvre climbs or descends at this rate, in ft/min. It is flown at 0.1 g."""

    @property
    def fails(self) -> float:
        """Returns the chance that the barrier fails at its first attempt."""
        return self.lost

    def describe(self) -> str:
        return f"a controller: {self._acts}; a message is lost with a chance of {self.lost:.10g}"


class Avoid(_Steering):
    """A drone's detect-and-avoid.

    The default delay and rates are those of a remote pilot in DEGAS. The other defaults are
    assumptions.
    """

    horizontal: Nmi = Field(default=2000 * _FOOT, gt=0)
    """The drone tries to keep this horizontal separation, in nmi."""
    vertical: Feet = Field(default=250.0, gt=0)
    """The drone tries to keep this vertical separation, in ft."""
    look_ahead: Minutes = Field(default=1.0, gt=0, le=10)
    """The drone predicts this far ahead, in minutes."""
    cycle: Minutes = Field(default=_SECOND, ge=_SECOND)
    """The prediction is repeated at this interval, in minutes."""
    range: Nmi = Field(default=3.0, gt=0)
    """The drone can see other aircraft up to this distance, in nmi."""
    field_of_view: Degrees = Field(default=220.0, gt=0, le=360)
    """The drone sees within this whole angle around its direction of flight, in degrees. Under 5 kt
    it looks all round."""
    detects: Chance = 0.95
    """The drone sees the other aircraft at all with this probability. That is drawn once for an
    encounter."""
    position_error: Nmi = Field(default=100 * _FOOT, ge=0)
    """The sensed relative position has a Gaussian error with this standard deviation on each
    horizontal axis, in nmi."""
    height_error: Feet = Field(default=50.0, ge=0)
    """The sensed relative height has a Gaussian error with this standard deviation, in ft."""
    delay: Minutes = Field(default=_REMOTE_DELAY - _REMOTE_DEVIATION, ge=0)
    """The manoeuvre starts at least this long after the alert, in minutes. If you state it without
    `more_delay`, it is a fixed delay."""
    more_delay: Minutes = Field(default=_REMOTE_DEVIATION, ge=0)
    """An exponentially distributed time with this mean, in minutes, is added to `delay`. If you
    state it without `delay`, it is added to 19 s."""
    manoeuvre: Literal["horizontal", "vertical"] = "horizontal"
    """The drone turns if this is `horizontal`, and changes its level if it is `vertical`."""
    turn: Degrees = Field(default=60.0, gt=0, le=90)
    """A horizontal manoeuvre turns the drone by this angle, in degrees. The speed does not
    change."""
    level: Feet = Field(default=500.0, gt=0)
    """A vertical manoeuvre takes the drone up or down by this height, in ft."""
    vertical_rate: FeetPerMinute = Field(default=500.0, gt=0)
    """A vertical manoeuvre climbs or descends at this rate, in ft/min. It is flown at 0.1 g."""

    @model_validator(mode="before")
    @classmethod
    def _with_stated_delay(cls, stated: Any) -> Any:
        """Drops both default delays if either is stated, because the two describe one law.

        A `delay` alone is fixed, and a `more_delay` alone comes on top of the whole mean.
        """
        if isinstance(stated, dict) and stated.keys() & {"delay", "more_delay"}:
            return {"delay": _REMOTE_DELAY, "more_delay": 0.0} | stated
        return stated

    @property
    def fails(self) -> float:
        """Returns the chance that the drone never sees the other aircraft."""
        return 1 - self.detects

    def describe(self) -> str:
        view = f"{self.range:.3g} nmi and {self.field_of_view:g}°"
        return (
            f"detect-and-avoid: {self._acts}; it sees {view} with a chance of {self.detects:.10g}"
        )


def _not_stored(_: Any) -> Any:
    """Stands in for a user's logic of which a file holds only the name."""
    raise InputError(
        "a file cannot hold a logic of one's own; give it again with Scenario.with_mitigation"
    )


class Logic(_Delayed):
    """A logic that a user writes: one function from the observed states of a batch to commands."""

    function: Annotated[
        Callable[[Any], Any], BeforeValidator(lambda f: _not_stored if isinstance(f, str) else f)
    ]
    """This Python function is called with the states of a batch of samples, and returns a turn rate
    in degrees a second and a vertical rate in ft/min. A file cannot hold it."""
    range: Nmi = Field(default=10.0, gt=0)
    """The logic is obeyed only while another aircraft is within this distance, in nmi, and within
    `vertical_range`. It can move its aircraft sideways by at most this distance."""
    vertical_range: Feet = Field(default=5000.0, gt=0)
    """The logic is obeyed only while another aircraft is within this height, in ft, and within
    `range`."""
    cycle: Minutes = Field(default=_SECOND, ge=_SECOND)
    """The function is called at this interval, in minutes."""
    memory: int = Field(default=0, ge=0, le=1000, strict=True)
    """The function can keep so many numbers for each sample."""
    field_of_view: Degrees = Field(default=360.0, gt=0, le=360)
    """The aircraft sees within this whole angle around its direction of flight, in degrees."""
    position_error: Nmi = Field(default=0.0, ge=0)
    """This and the next five are the errors of the built-in barriers' sensors."""
    height_error: Feet = Field(default=0.0, ge=0)
    range_error: Nmi = Field(default=0.0, ge=0)
    bearing_error: Degrees = Field(default=0.0, ge=0, le=90)
    altitude_step: Feet = Field(default=0.0, ge=0)
    altimetry: Feet = Field(default=0.0, ge=0)
    delay: Minutes = Field(default=0.0, ge=0)
    """The logic is obeyed at least this long after it begins to command, in minutes."""
    detects: Chance = 1.0
    """The sensors work in an encounter with this probability."""
    responds: Chance = 1.0
    """The pilot follows the logic in an encounter with this probability."""
    lost: float = Field(default=0.0, ge=0, lt=1, strict=True)
    """The message to the pilot is lost with this probability, and sent again after `repeat`."""
    repeat: Minutes = Field(default=20 * _SECOND, gt=0)

    @property
    def fails(self) -> float:
        """Returns the chance that the logic is never obeyed in an encounter."""
        return 1 - self.detects * self.responds

    def describe(self) -> str:
        name = self._name(self.function)
        view = f"{self.range:.3g} nmi, {self.vertical_range:,.0f} ft and {self.field_of_view:g}°"
        memory = f"a memory of {self.memory}" if self.memory else "no memory"
        return (
            f"the logic {name}, called every {60 * self.cycle:.3g} s with {memory}; it sees {view} "
            f"with {self._errors or 'no sensor errors'}; it is obeyed {self._obeyed}"
        )

    @property
    def ideals(self) -> list[str]:
        """Says in which ways the logic is better than any real system."""
        ideal = {
            "sees true states": not self._errors,
            "is obeyed at once": not (self.delay or self.more_delay),
            "never fails": not (self.fails or self.lost),
        }
        return [words for words, holds in ideal.items() if holds]

    @property
    def _errors(self) -> str:
        sizes = (
            (self.position_error, "a position error of {:.3g} nmi"),
            (self.height_error, "a height error of {:.4g} ft"),
            (self.range_error, "a range error of {:.3g} nmi"),
            (self.bearing_error, "a bearing error of {:.3g}°"),
            (self.altitude_step, "altitudes in steps of {:.4g} ft"),
            (self.altimetry, "an altimetry error of {:.4g} ft"),
        )
        return ", ".join(words.format(size) for size, words in sizes if size)

    @property
    def _obeyed(self) -> str:
        text = self._after if self.delay or self.more_delay else "at once"
        if self.detects < 1:
            text += f"; it detects with a chance of {self.detects:.10g}"
        if self.responds < 1:
            text += f"; the pilot responds with a chance of {self.responds:.10g}"
        if self.lost:
            text += (
                f"; a message is lost with a chance of {self.lost:.10g}, and sent again after "
                f"{60 * self.repeat:.3g} s"
            )
        return text

    @field_serializer("function")
    def _name(self, function: Any) -> str:
        return getattr(function, "__name__", "function")


class Mitigation(Model):
    """The barriers of an aircraft. Where two command the same axis, the later one has priority."""

    controller: Controller | None = None
    """An air traffic controller resolves a predicted conflict, by instructing one of the two
    aircraft to turn or to change its level."""
    avoid: Avoid | None = None
    """A drone's detect-and-avoid system resolves a predicted conflict with a turn or a change of
    level. Each drone decides for itself."""
    logic: Annotated[
        Logic | None, BeforeValidator(lambda f: {"function": f} if callable(f) else f)
    ] = None
    """An avoidance logic that you write as a Python function commands the aircraft. It can be given
    only from Python."""
    tcas: Tcas | None = None
    """A TCAS-style logic gives vertical resolution advisories."""

    @property
    def barriers(self) -> list[str]:
        """Returns the names of the barriers that are present, in the order in which they act."""
        return [name for name, barrier in self if barrier is not None]

    def describe(self) -> list[str]:
        return [getattr(self, name).describe() for name in self.barriers]

    def caveats(self) -> list[str]:
        """Says what the model of the barriers assumes."""
        lines = []
        if self.controller:
            lines.append("the controller's defaults are assumptions; state figures of your own")
        if self.logic and self.logic.ideals:
            lines.append(
                f"the given logic {', and '.join(self.logic.ideals)}, so a real system would leave "
                "more risk; state its sensor errors, delay and failures"
            )
        if self.tcas:
            lines.append("the advisories are TCAS-style: they follow its outline, not version 7.1")
        return lines

    def up_to(self, last: str) -> Self:
        """Returns a copy without the barriers that come after `last`."""
        return self.model_copy(update=dict.fromkeys(BARRIERS[BARRIERS.index(last) + 1 :]))


BARRIERS = tuple(Mitigation.model_fields)
NO_MITIGATION = Mitigation()
_PRESETS = ("controller", "avoid", "tcas", "none")


def as_tables(stated: Any) -> Any:
    """Turns a preset's name, a function, or a list of these and of tables, into tables of keys."""
    if isinstance(stated, str):
        name = stated.strip().lower()
        if name not in _PRESETS:
            hint = suggestion(stated, _PRESETS)
            raise InputError(f"there is no mitigation preset {stated!r}; {hint}")
        return {} if name == "none" else {name: {}}
    if isinstance(stated, Mitigation):
        return {name: getattr(stated, name) for name in stated.barriers}
    if callable(stated):
        return {"logic": stated}
    if not isinstance(stated, list | tuple):
        return stated
    parts = list(map(as_tables, stated))
    if not all(isinstance(part, dict) for part in parts):
        raise InputError("a list of mitigations holds presets or tables")
    tables = {name: table for part in parts for name, table in part.items()}
    if len(tables) < sum(map(len, parts)):
        raise InputError("a barrier is stated twice; state each once")
    return tables


def mitigation_from(stated: Any, place: str = "mitigation") -> Mitigation:
    """Returns the checked mitigation that a user has stated. Messages start with `place`."""
    try:
        return validated(Mitigation, as_tables(stated))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
