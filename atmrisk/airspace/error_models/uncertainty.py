"""An error model: its sources, how they change with altitude, and the evidence for it."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from atmrisk.airspace.error_models.sources import (
    AXES,
    Blunder,
    Brownian,
    ErrorSource,
    Manoeuvre,
    Navigation,
    Speed,
    Timing,
    Wind,
)
from atmrisk.airspace.inputs.fields import Feet, Model
from atmrisk.airspace.inputs.remarks import Remark, caveat
from atmrisk.airspace.inputs.validation import listed

TOO_SLOW = (
    "the straight legs are too short for errors that change so slowly, and the sizes may be far "
    "too small; fit the tracks with their plans"
)
NO_ALTIMETRY = (
    "a recorded pressure altitude hides the error of the altimeter; add that from a stated source, "
    "as with a second --uncertainty rvsm"
)


class _Sources(Model):
    brownian: Brownian | None = None
    speed: Speed | None = None
    navigation: Navigation | None = None
    wind: Wind | None = None
    blunder: Blunder | None = None
    manoeuvre: Manoeuvre | None = None

    @property
    def stated(self) -> dict[str, ErrorSource]:
        return {name: each for name, each in self if isinstance(each, ErrorSource)}


class Band(_Sources):
    """Sources that replace the others under an altitude."""

    below: Feet


class Variant(_Sources):
    """Sources that the data support as well as those of the same names."""

    timing: Timing | None = None
    band: tuple[Band, ...] | None = None
    """In place of the model's, where a band holds a sum with what was fitted."""


class Evidence(Model):
    """Where a fitted model comes from, and what else it could have been."""

    origin: str
    limits: tuple[str, ...] = ()
    """What the data cannot show."""
    lacks_altimetry: bool = False
    may_be_too_small: bool = False
    unexplained: tuple[str, ...] = ()
    """What the data showed, and neither the model nor its band holds."""
    fitted: Variant
    variants: tuple[Variant, ...] = Field(min_length=2, max_length=999)

    @property
    def doubts(self) -> list[str]:
        """The reasons for which the band may lie under the truth."""
        return [TOO_SLOW, *self.unexplained] if self.may_be_too_small else list(self.unexplained)


class Uncertainty(_Sources):
    """Error sources, which add.

    With the `guidance` of `route`, errors of speed and wind make an aircraft early or late on its
    planned path. With `heading`, the default, they gather as a free drift.
    """

    timing: Timing | None = None
    guidance: Literal["heading", "route"] | None = None
    band: Annotated[tuple[Band, ...], BeforeValidator(listed)] | None = None
    evidence: Evidence | None = None

    @model_validator(mode="after")
    def _is_as_fitted(self) -> Self:
        for name, source in self.evidence.fitted.stated.items() if self.evidence else ():
            if (own := getattr(self, name)) is None or own.model_dump() != source.model_dump():
                raise ValueError(
                    f"{name} is no longer as it was fitted; add other errors with a second "
                    "--uncertainty, or remove the tables of evidence and lose the model's band"
                )
        return self

    def variant(self, number: int | None) -> Self:
        """With one of the variants of its evidence, or with none, and without that evidence."""
        if self.evidence is None:
            return self
        if number is None:
            return self.model_copy(update={"evidence": None})
        variant = self.evidence.variants[number % len(self.evidence.variants)]
        bands = {"band": variant.band or self.band}
        return self.model_copy(update=variant.stated | bands | {"evidence": None})

    @model_validator(mode="after")
    def _bands_differ(self) -> Self:
        if len({each.below for each in self.band or ()}) < len(self.band or ()):
            raise ValueError("two bands have the same `below`; join them")
        return self

    def replaced_by(self, other: "Uncertainty | None") -> Self:
        """With each source that `other` has in place of this one's, at all altitudes."""
        if other is None:
            return self
        gone = dict.fromkeys(other.stated.keys() & Band.model_fields.keys())
        bands = self.band and tuple(each.model_copy(update=gone) for each in self.band)
        return self.model_copy(update={"band": bands} | {k: value for k, value in other if value})

    def at(self, altitude: float) -> Self:
        """The sources in force there. Of the bands above it, the lowest has the last word."""
        above = [each for each in self.band or () if altitude < each.below]
        above.sort(key=lambda each: -each.below)
        sources = {name: source for each in above for name, source in each.stated.items()}
        return self.model_copy(update=sources | {"band": None})

    @property
    def ceiling(self) -> float:
        """The largest horizontal `navigation` error that is only the most allowed, or else 0."""
        laws = [each.navigation for each in (self, *(self.band or ()))]
        return max((law.ceiling for law in laws if law), default=0.0)

    def within(self, size: float) -> Self:
        """With each such error brought down to this size."""

        def smaller(sources: _Sources) -> dict[str, Navigation | None]:
            return {"navigation": sources.navigation and sources.navigation.within(size)}

        bands = self.band and tuple(each.model_copy(update=smaller(each)) for each in self.band)
        return self.model_copy(update={**smaller(self), "band": bands})

    def describe(self) -> list[str]:
        lines = [source.describe() for source in self.sources]
        for band in self.band or ():
            lines += [f"under {band.below:,.0f} ft, {s.describe()}" for s in band.stated.values()]
        return lines + ["guidance: aircraft keep to their routes, early or late"] * self.keeps_route

    def remarks(self) -> list[Remark]:
        """Its description, with where it comes from and what that cannot show."""
        lines = list(map(Remark, self.describe()))
        if self.evidence:
            limits = [*self.evidence.limits, *[NO_ALTIMETRY] * self.evidence.lacks_altimetry]
            limits += self.evidence.doubts
            lines += [Remark(f"fitted to {self.evidence.origin}"), *map(caveat, limits)]
        return lines

    @property
    def keeps_route(self) -> bool:
        return self.guidance == "route"

    @property
    def sources(self) -> list[ErrorSource]:
        return list(self.stated.values())

    @property
    def axes(self) -> tuple[bool, ...]:
        """Those on which it can move an aircraft at every altitude."""
        if self.band:
            each = [self.at(band.below - 1).axes for band in self.band] + [self.at(math.inf).axes]
            return tuple(map(all, zip(*each, strict=True)))
        moves = [
            (source.axes[0], False, False)
            if self.keeps_route and source is self.wind
            else source.axes
            for source in self.sources
        ]
        return tuple(any(each[axis] for each in moves) for axis in range(len(AXES)))

    @property
    def is_horizontal(self) -> bool:
        return any(self.axes[:2])

    @property
    def is_vertical(self) -> bool:
        return self.axes[2]

    @property
    def reach(self) -> float:
        """Minutes by which the whole flight can be early or late."""
        return self.timing.reach if self.timing else 0.0


NO_SOURCES = Uncertainty.model_validate({name: {} for name in [*_Sources.model_fields, "timing"]})
"""For one aircraft: it switches off each source of the scenario."""
