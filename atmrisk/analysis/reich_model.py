"""The Reich collision risk model, in the form that ICAO uses for routes and levels."""

import math

import xarray as xr
from pydantic import Field, ValidationError
from scipy import optimize

from atmrisk.airspace import units
from atmrisk.airspace.errors import InputError
from atmrisk.airspace.fields import Feet, Knots, Model, Nmi
from atmrisk.airspace.overlap import Difference, law_of
from atmrisk.airspace.uncertainty import Uncertainty, find_preset
from atmrisk.analysis.output.rates import TARGET_LEVEL_OF_SAFETY

_FEET_PER_NMI = units.METRES_PER_NMI / units.METRES_PER_FOOT


class Traffic(Model):
    """The defaults are assumptions, for a fleet of large jets."""

    length: Nmi = Field(default=0.033, gt=0)
    span: Nmi = Field(default=0.031, gt=0)
    height: Feet = Field(default=55.0, gt=0)
    speed: Knots = Field(default=480.0, gt=0)
    along_speed: Knots = Field(default=13.0, ge=0)
    """The mean relative speeds: along track in the same direction, across it, and vertically."""
    cross_speed: Knots = Field(default=20.0, ge=0)
    vertical_speed: Knots = Field(default=1.5, ge=0)
    same: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """Occupancies: the mean count of aircraft on the next route or level that are within
    `proximity` along track, in the same and in the opposite direction."""
    opposite: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    proximity: Nmi = Field(default=120.0, gt=0)

    @property
    def exposure(self) -> float:
        """Accidents per flight hour, if aircraft always overlapped laterally and vertically."""
        sideways = self.cross_speed / (2 * self.span)
        sideways += self.vertical_speed * _FEET_PER_NMI / (2 * self.height)
        same = self.same * (self.along_speed / (2 * self.length) + sideways)
        opposite = self.opposite * (self.speed / self.length + sideways)
        return self.length / self.proximity * (same + opposite)


def reich(
    uncertainty: str | Uncertainty,
    *,
    lateral: float | str | None = None,
    vertical: float | str | None = None,
    solve: str | None = None,
    overlap: float | None = None,
    tls: float = TARGET_LEVEL_OF_SAFETY,
    **traffic: float | str,
) -> xr.Dataset:
    """Accidents per flight hour between parallel routes or adjacent levels.

    Args:
        uncertainty: A preset, or errors of which only `navigation` counts.
        lateral: The spacing of the routes; 0 by default.
        vertical: The spacing of the levels; 0 by default.
        solve: `lateral` or `vertical`: find the spacing that just meets `tls`. By default it is
            the one that is given.
        overlap: The probability of overlap on the other axis, in place of the computed one.
        traffic: Fields of `Traffic`. At least one of `same` and `opposite` is needed.

    Returns:
        `accident_rate`, `lateral_overlap`, `vertical_overlap`, the `verdict`, and `spacing`.
    """
    errors = find_preset(uncertainty) if isinstance(uncertainty, str) else uncertainty
    if not errors.navigation or any(source for name, source in errors if name != "navigation"):
        raise InputError("uncertainty: the Reich model takes a navigation error, and no other")
    flow, gaps = _read(traffic, lateral, vertical)
    solve = solve or ("vertical" if gaps["vertical"] else "lateral")
    if solve not in gaps or not 0 < tls < 1 or not 0 < (1 if overlap is None else overlap) <= 1:
        raise InputError("solve must be lateral or vertical, and tls and overlap between 0 and 1")
    laws = {name: law_of(errors.navigation, axis) for axis, name in enumerate(gaps, start=1)}
    differences = {name: Difference(law, law) for name, law in laws.items()}
    sizes = {"lateral": flow.span, "vertical": flow.height}
    logs = {name: differences[name].log_overlap(gaps[name], sizes[name]) for name in gaps}
    (other,) = set(gaps) - {solve}
    logs[other] = logs[other] if overlap is None else math.log(overlap)

    def excess(spacing: float) -> float:
        log_overlap = differences[solve].log_overlap(spacing, sizes[solve])
        return max(log_overlap + logs[other] + math.log(flow.exposure / tls), -1e4)

    widest = sizes[solve] + 2000 * max(part.size for part in laws[solve]) + 1
    spacing = optimize.brentq(excess, 0, widest) if excess(0) > 0 else 0.0
    rate = math.exp(sum(logs.values())) * flow.exposure
    return xr.Dataset(
        {
            "accident_rate": ((), rate, {"units": "1/h"}),
            **{f"{name}_overlap": math.exp(log) for name, log in logs.items()},
            "verdict": "met" if rate <= tls else "not met",
            "spacing": ((), spacing, {"units": "nmi" if solve == "lateral" else "ft"}),
        },
        attrs={"solve": solve, "tls": tls, **gaps, **flow.model_dump()},
    )


def _read(traffic: dict, lateral: object, vertical: object) -> tuple[Traffic, dict[str, float]]:
    try:
        flow = Traffic(**traffic)
        gaps = units.DISTANCE.parse(lateral or 0), units.ALTITUDE.parse(vertical or 0)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(
            f"{error['loc'][0]}: {error['msg'].removeprefix('Value error, ')}"
        ) from None
    except ValueError as error:
        raise InputError(f"spacing: {error}") from None
    if not flow.exposure:
        raise InputError("give an occupancy above 0 for the same or the opposite direction")
    return flow, dict(zip(("lateral", "vertical"), gaps, strict=True))
