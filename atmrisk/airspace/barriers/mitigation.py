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

# The mean and the deviation of a remote pilot's delay in DEGAS (`HeuristicOperatorModelR6.m`). Its
# three parts have the means 5, 11 and 3 s. The second is a gamma time of shape 5.5, and with the
# others as exponential times the variance is 25 + 22 + 9 s squared.
_REMOTE_DELAY = 19 * _SECOND
_REMOTE_DEVIATION = 7.5 * _SECOND


class _Delayed(Model):
    delay: Minutes = Field(ge=0)
    """The least time from an alert to the start of the manoeuvre."""
    more_delay: Minutes = Field(default=0.0, ge=0)
    """The mean of an exponential time that comes on top of that."""

    @property
    def _after(self) -> str:
        more = f" and on average {60 * self.more_delay:.3g} s more" * bool(self.more_delay)
        return f"after {60 * self.delay:.3g} s{more}"


class Tcas(_Delayed):
    """TCAS-style vertical advisories, with ICAO's standard pilot, sensors and altimetry."""

    responds: Chance = 1.0
    delay: Minutes = Field(default=5 * _SECOND, ge=0)
    range_error: Nmi = Field(default=50 * _FOOT, ge=0)
    bearing_error: Degrees = Field(default=10.0, ge=0, le=90)
    altitude_step: Feet = Field(default=25.0, ge=0)
    altimetry: Annotated[Feet, Field(ge=0)] | None = None
    """The deviation of a Laplace error. By default it is ICAO's for the altitude."""

    def describe(self) -> str:
        altimetry = "ICAO's" if self.altimetry is None else f"{self.altimetry:.4g} ft"
        return (
            f"TCAS-style advisories, followed with a chance of {self.responds:.10g} "
            f"{self._after}; altimetry error {altimetry}"
        )


class _Steering(_Delayed):
    """Alerts when a pair is predicted within both sizes, and steers until that has passed."""

    horizontal: Nmi = Field(gt=0)
    vertical: Feet = Field(gt=0)
    look_ahead: Minutes = Field(gt=0, le=10)
    cycle: Minutes = Field(ge=_SECOND)
    position_error: Nmi = Field(ge=0)
    height_error: Feet = Field(ge=0)
    manoeuvre: Literal["horizontal", "vertical"]
    turn: Degrees = Field(gt=0, le=90)
    turn_rate: Degrees = Field(default=3.0, gt=0, le=30)
    """In a second."""
    level: Feet = Field(gt=0)
    vertical_rate: FeetPerMinute = Field(gt=0)

    @property
    def _acts(self) -> str:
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
    vertical: Feet = Field(default=800.0, gt=0)
    look_ahead: Minutes = Field(default=2.0, gt=0, le=10)
    cycle: Minutes = Field(default=4 * _SECOND, ge=_SECOND)
    position_error: Nmi = Field(default=0.05, ge=0)
    height_error: Feet = Field(default=25.0, ge=0)
    delay: Minutes = Field(default=15 * _SECOND, ge=0)
    more_delay: Minutes = Field(default=15 * _SECOND, ge=0)
    lost: Chance = 0.02
    """The chance that a message does not arrive. It is sent again after `repeat`."""
    repeat: Minutes = Field(default=20 * _SECOND, gt=0)
    manoeuvre: Literal["horizontal", "vertical"] = "horizontal"
    turn: Degrees = Field(default=30.0, gt=0, le=90)
    level: Feet = Field(default=1000.0, gt=0)
    vertical_rate: FeetPerMinute = Field(default=1500.0, gt=0)

    @property
    def fails(self) -> float:
        return self.lost

    def describe(self) -> str:
        return f"a controller: {self._acts}; a message is lost with a chance of {self.lost:.10g}"


class Avoid(_Steering):
    """A drone's detect-and-avoid. The delay and the rates are those of a remote pilot in DEGAS."""

    horizontal: Nmi = Field(default=2000 * _FOOT, gt=0)
    vertical: Feet = Field(default=250.0, gt=0)
    look_ahead: Minutes = Field(default=1.0, gt=0, le=10)
    cycle: Minutes = Field(default=_SECOND, ge=_SECOND)
    range: Nmi = Field(default=3.0, gt=0)
    field_of_view: Degrees = Field(default=220.0, gt=0, le=360)
    detects: Chance = 0.95
    """The chance that it can see the other aircraft at all, drawn once for an encounter."""
    position_error: Nmi = Field(default=100 * _FOOT, ge=0)
    height_error: Feet = Field(default=50.0, ge=0)
    delay: Minutes = Field(default=_REMOTE_DELAY - _REMOTE_DEVIATION, ge=0)
    more_delay: Minutes = Field(default=_REMOTE_DEVIATION, ge=0)
    manoeuvre: Literal["horizontal", "vertical"] = "horizontal"
    turn: Degrees = Field(default=60.0, gt=0, le=90)
    level: Feet = Field(default=500.0, gt=0)
    vertical_rate: FeetPerMinute = Field(default=500.0, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _with_a_delay_of_its_own(cls, stated: Any) -> Any:
        """The two defaults are one law, so that neither goes with a stated part.

        A `delay` alone is fixed, and a `more_delay` alone comes on top of the whole mean.
        """
        if isinstance(stated, dict) and stated.keys() & {"delay", "more_delay"}:
            return {"delay": _REMOTE_DELAY, "more_delay": 0.0} | stated
        return stated

    @property
    def fails(self) -> float:
        return 1 - self.detects

    def describe(self) -> str:
        view = f"{self.range:.3g} nmi and {self.field_of_view:g}°"
        return (
            f"detect-and-avoid: {self._acts}; it sees {view} with a chance of {self.detects:.10g}"
        )


def _not_stored(_: Any) -> Any:
    raise InputError(
        "a file cannot hold a logic of one's own; give it again with Scenario.with_mitigation"
    )


class Logic(Model):
    """A user's own: one function from the observed states of a batch to commands."""

    function: Annotated[
        Callable[[Any], Any], BeforeValidator(lambda f: _not_stored if isinstance(f, str) else f)
    ]
    range: Nmi = Field(default=10.0, gt=0)
    """It is obeyed only while another aircraft is so near, and within `vertical_range`."""
    vertical_range: Feet = Field(default=5000.0, gt=0)

    def describe(self) -> str:
        return f"the logic {self._name(self.function)}, within {self.range:.3g} nmi"

    @field_serializer("function")
    def _name(self, function: Any) -> str:
        return getattr(function, "__name__", "function")


class Mitigation(Model):
    """Barriers stack. Where two command the same axis, the later of these has the last word."""

    controller: Controller | None = None
    avoid: Avoid | None = None
    logic: Annotated[
        Logic | None, BeforeValidator(lambda f: {"function": f} if callable(f) else f)
    ] = None
    tcas: Tcas | None = None

    @property
    def barriers(self) -> list[str]:
        return [name for name, barrier in self if barrier is not None]

    def describe(self) -> list[str]:
        return [getattr(self, name).describe() for name in self.barriers]

    def up_to(self, last: str) -> Self:
        """Without the barriers that come after this one."""
        return self.model_copy(update=dict.fromkeys(BARRIERS[BARRIERS.index(last) + 1 :]))


BARRIERS = tuple(Mitigation.model_fields)
NO_MITIGATION = Mitigation()
_PRESETS = ("controller", "avoid", "tcas", "none")


def as_tables(stated: Any) -> Any:
    """The tables of a preset's name, of a function, or of a list of these and of tables."""
    if isinstance(stated, str):
        if (name := stated.strip().lower()) not in _PRESETS:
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
    try:
        return validated(Mitigation, as_tables(stated))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
