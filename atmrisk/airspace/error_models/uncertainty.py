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
    "a recorded pressure altitude hides the error of the altimeter, as any logged height does that "
    "of its sensor; add that from a stated source, as for airliners with a second --uncertainty "
    "rvsm"
)


class _Sources(Model):
    """The sources that can differ between bands of altitude."""

    brownian: Brownian | None = None
    """This source is a rough, random-walk position error that grows with time."""
    speed: Speed | None = None
    """This source gives each flight one error of ground speed, which is constant in time."""
    navigation: Navigation | None = None
    """This source is a smooth wander around the plan, whose size does not grow with time."""
    wind: Wind | None = None
    """This source is the error of the wind forecast, which nearby aircraft share."""
    blunder: Blunder | None = None
    """This source is a rare wrong heading or level bust, which is later corrected."""
    manoeuvre: Manoeuvre | None = None
    """This source describes aircraft that are assumed to fly straight on, but may turn, climb or
    change speed."""

    @property
    def stated(self) -> dict[str, ErrorSource]:
        """Returns the sources that are present, by name."""
        return {name: each for name, each in self if isinstance(each, ErrorSource)}


class Band(_Sources):
    """Sources that replace the others under an altitude."""

    below: Feet
    """Where the plan is below this altitude, in ft, the band's sources replace those of the same
    names. If a flight passes from one band to another, the bands may differ only in the sizes of
    `navigation` and `speed`."""


class Variant(_Sources):
    """Sources that the data support as well as those of the same names."""

    timing: Timing | None = None
    """This source makes the whole flight early or late."""
    band: tuple[Band, ...] | None = None
    """These bands replace the model's, where a band holds a sum with what was fitted."""


class Evidence(Model):
    """Where a fitted model comes from, and what else it could have been."""

    origin: str
    """This text names the data to which the model was fitted."""
    limits: tuple[str, ...] = ()
    """Each of these texts says something that the data cannot show."""
    lacks_altimetry: bool = False
    """If this is true, the heights were recorded pressure altitudes, which hide the altimeter's
    error. No verdict on accidents is then `met` until a vertical `navigation` error is added."""
    may_be_too_small: bool = False
    """If this is true, the straight legs were too short for errors that change so slowly, and the
    sizes may be far too small. No verdict with the model is then `met`."""
    unexplained: tuple[str, ...] = ()
    """Each of these texts names something that the data showed, and that neither the model nor its
    band holds. If there is any, no verdict with the model is `met`."""
    fitted: Variant
    """This table holds the sources as they were fitted. A model whose sources no longer match them
    is refused."""
    variants: tuple[Variant, ...] = Field(min_length=2, max_length=999)
    """Each of these tables is a fit to resampled flights. The model's band runs from the lowest to
    the highest answer of any variant."""

    @property
    def doubts(self) -> list[str]:
        """Returns the reasons for which the band may lie under the truth."""
        return [TOO_SLOW, *self.unexplained] if self.may_be_too_small else list(self.unexplained)


class Uncertainty(_Sources):
    """An error model: a sum of sources that make aircraft stray from their plans.

    The arguments are the keys of `[uncertainty]` in a scenario file, given by keyword. The sources
    are `brownian`, `speed`, `navigation`, `wind`, `blunder`, `manoeuvre` and `timing`, and each
    takes a dict of the keys that `docs/guides/errors.md` describes. Sizes are standard deviations.
    A quantity is a text with its unit, or a bare number in its key's unit, such as nmi, ft, minutes
    or kt. A bad value raises pydantic's `ValidationError`.

    Examples:
        >>> errors = Uncertainty(navigation={"cross_track": "926 m"}, guidance="route")
        >>> errors.navigation.cross_track
        0.5
    """

    timing: Timing | None = None
    """This source makes the whole flight early or late."""
    guidance: Literal["heading", "route"] | None = None
    """With `route`, errors of speed and wind make an aircraft early or late on its planned path.
    With `heading`, which applies if the key is left out, they build up as a free drift."""
    band: Annotated[tuple[Band, ...], BeforeValidator(listed)] | None = None
    """Each table in this list gives other sources below an altitude. Where several bands apply, the
    lowest has priority."""
    evidence: Evidence | None = None
    """`fit` writes this table, which says where the model comes from and holds its variants. Remove
    it if you edit a fitted source."""

    @model_validator(mode="after")
    def _is_as_fitted(self) -> Self:
        if self.evidence is None:
            return self
        for name, fitted in self.evidence.fitted.stated.items():
            source = getattr(self, name)
            if source is None or source.model_dump() != fitted.model_dump():
                raise ValueError(
                    f"{name} is no longer as it was fitted; add other errors with a second "
                    "--uncertainty, or remove the tables of evidence and lose the model's band"
                )
        return self

    def variant(self, number: int | None) -> Self:
        """Returns one of the variants of a fitted model, without its evidence.

        Args:
            number: The index of the variant, which wraps around, or `None` for the model itself.
        """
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
        """Returns a copy in which another model's sources replace this one's, at all altitudes.

        Args:
            other: The model whose stated keys take priority, if there is one.
        """
        if other is None:
            return self
        gone = dict.fromkeys(other.stated.keys() & Band.model_fields.keys())
        bands = self.band and tuple(each.model_copy(update=gone) for each in self.band)
        return self.model_copy(update={"band": bands} | {k: value for k, value in other if value})

    def at(self, altitude: float) -> Self:
        """Returns the model that is in force at an altitude, without any bands.

        Of the bands above that altitude, the lowest has priority.

        Args:
            altitude: The planned altitude, in ft.
        """
        above = [each for each in self.band or () if altitude < each.below]
        above.sort(key=lambda each: -each.below)
        sources = {name: source for each in above for name, source in each.stated.items()}
        return self.model_copy(update=sources | {"band": None})

    @property
    def ceiling(self) -> float:
        """Returns the largest horizontal `navigation` size that is marked `at_most`, or else 0."""
        laws = [each.navigation for each in (self, *(self.band or ()))]
        return max((law.ceiling for law in laws if law), default=0.0)

    def within(self, size: float) -> Self:
        """Returns a copy in which the `navigation` errors that are marked `at_most` are smaller.

        Args:
            size: The largest horizontal size that they keep, in nmi.
        """

        def smaller(sources: _Sources) -> dict[str, Navigation | None]:
            return {"navigation": sources.navigation and sources.navigation.within(size)}

        bands = self.band and tuple(each.model_copy(update=smaller(each)) for each in self.band)
        return self.model_copy(update={**smaller(self), "band": bands})

    def describe(self) -> list[str]:
        """Describes the model in words.

        Returns:
            A line for each source, also for those of bands, and one for route guidance.

        Examples:
            >>> Uncertainty(speed={"along_track": 8}).describe()
            ['speed: 8 kt, constant for each flight']
        """
        lines = [source.describe() for source in self.sources]
        for band in self.band or ():
            lines += [f"under {band.below:,.0f} ft, {s.describe()}" for s in band.stated.values()]
        if self.keeps_route:
            lines.append("guidance: aircraft keep to their routes, early or late")
        return lines

    def remarks(self) -> list[Remark]:
        """Returns the model's description, with where it comes from and what that cannot show."""
        lines = list(map(Remark, self.describe()))
        if self.evidence:
            limits = list(self.evidence.limits)
            if self.evidence.lacks_altimetry:
                limits.append(NO_ALTIMETRY)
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
        """Says on which of the three axes the model can move an aircraft at every altitude."""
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
        """Returns the minutes by which the whole flight can be early or late."""
        return self.timing.reach if self.timing else 0.0


NO_SOURCES = Uncertainty.model_validate({name: {} for name in [*_Sources.model_fields, "timing"]})
"""Given to one aircraft, this model switches off each source of the scenario."""
