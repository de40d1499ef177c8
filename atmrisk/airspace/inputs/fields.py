"""Validated fields for the models that people write by hand."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from atmrisk.airspace.inputs import units


class Model(BaseModel):
    """An immutable table of keys, in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def _text(value: object) -> object:
    """Lets a whole number serve as a name."""
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_text), Field(min_length=1, max_length=200)]
Nmi = Annotated[float, BeforeValidator(units.DISTANCE.parse)]
Feet = Annotated[float, BeforeValidator(units.ALTITUDE.parse)]
Minutes = Annotated[float, BeforeValidator(units.TIME.parse)]
Knots = Annotated[float, BeforeValidator(units.SPEED.parse)]
FeetPerMinute = Annotated[float, BeforeValidator(units.VERTICAL_RATE.parse)]
NmiPerMinute = Annotated[float, BeforeValidator(units.GROWTH_RATE.parse)]
Degrees = Annotated[float, BeforeValidator(units.ANGLE.parse)]
PerHour = Annotated[float, BeforeValidator(units.FREQUENCY.parse)]
