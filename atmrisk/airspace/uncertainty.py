"""Error sources and presets. Sizes are standard deviations, and an axis left out is zero."""

from typing import Literal, Self

from pydantic import Field

from atmrisk.airspace.errors import InputError, suggestion
from atmrisk.airspace.fields import Feet, FeetPerMinute, Knots, Minutes, Model, Nmi, NmiPerMinute


class Brownian(Model):
    """A rough error whose standard deviation grows at these rates."""

    along_track: NmiPerMinute = Field(default=0.0, ge=0)
    cross_track: NmiPerMinute = Field(default=0.0, ge=0)
    vertical: FeetPerMinute = Field(default=0.0, ge=0)

    def describe(self) -> str:
        return (
            f"brownian: grows by {self.along_track:.3g} nmi/min along track, "
            f"{self.cross_track:.3g} nmi/min across and {self.vertical:.3g} ft/min vertically"
        )


class Speed(Model):
    """One ground-speed error per flight, constant in time."""

    along_track: Knots = Field(default=0.0, ge=0)

    def describe(self) -> str:
        return f"speed: {self.along_track:.3g} kt, constant for each flight"


class Navigation(Model):
    """A smooth, stationary error."""

    along_track: Nmi = Field(default=0.0, ge=0)
    cross_track: Nmi = Field(default=0.0, ge=0)
    vertical: Feet = Field(default=0.0, ge=0)
    correlation_time: Minutes = Field(default=2.0, ge=1 / 60)
    tails: Literal["gaussian"] = "gaussian"

    def describe(self) -> str:
        return (
            f"navigation: {self.along_track:.3g} nmi along track, {self.cross_track:.3g} nmi "
            f"across and {self.vertical:.4g} ft vertically, correlated over "
            f"{self.correlation_time:.3g} min, with Gaussian tails"
        )


class Uncertainty(Model):
    """Error sources, which add."""

    brownian: Brownian | None = None
    speed: Speed | None = None
    navigation: Navigation | None = None

    def replaced_by(self, other: "Uncertainty | None") -> Self:
        """With each source that `other` has in place of this one's."""
        if other is None:
            return self
        return self.model_copy(update={name: source for name, source in other if source})

    def describe(self) -> list[str]:
        return [source.describe() for _, source in self if source]

    @property
    def is_vertical(self) -> bool:
        return any(source and source.vertical > 0 for source in (self.brownian, self.navigation))


def _rnp(accuracy: float) -> Uncertainty:
    """Within `accuracy` nmi for 95% of the time, on each horizontal axis."""
    size = accuracy / 1.959964
    return Uncertainty(navigation=Navigation(along_track=size, cross_track=size))


DEFAULT_PRESET = "rnp1"
PRESETS = {
    "prediction": Uncertainty(brownian=Brownian(along_track=0.25, cross_track=0.2)),
    **{f"rnp{accuracy:g}": _rnp(accuracy) for accuracy in (0.3, 1, 2, 4, 10)},
    "none": Uncertainty(),
}


def find_preset(name: str) -> Uncertainty:
    try:
        return PRESETS["".join(name.lower().split())]
    except KeyError:
        hint = suggestion(name, PRESETS)
        raise InputError(f"there is no uncertainty preset {name!r}; {hint}") from None
