"""Keeps account of what each input's heights are measured from, and says if they fit together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple, Self

from atmrisk.airspace.heights import Datum, Feet, Site, pressure_altitude
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning

_MOST_NAMED = 5


class _Use(NamedTuple):
    """Heights of one kind, and what became of them."""

    stated: Datum
    reached: Datum
    site: Site
    """This has only the figures that were used."""


@dataclass(frozen=True)
class Datums:
    """Converts the heights of all inputs, and remembers what could not be converted."""

    site: Site = field(default_factory=Site)
    _inputs: dict[_Use, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    grounds: dict[float, float] = field(default_factory=dict)
    """Each single height that was converted from above the ground has that ground's altitude."""

    def at(self, site: Site) -> Self:
        """Returns the same account, with another site for the heights that it converts."""
        return replace(self, site=site)

    def converted(self, feet: Feet, datum: Datum, name: str, stated: Site | None = None) -> Feet:
        """Converts heights of the input with this name. A site that it has `stated` comes first."""
        site = self.site if stated is None else stated.or_else(self.site)
        feet, reached = pressure_altitude(feet, datum, site)
        qnh = site.qnh if reached is not datum and reached is Datum.PRESSURE else None
        used = Site(qnh, site.ground if datum.needs_the_ground else None)
        self._inputs[_Use(datum, reached, used)][name] = None
        if datum is Datum.GROUND and site.ground_altitude is not None and isinstance(feet, Real):
            self.grounds[float(feet)] = site.ground_altitude
        return feet

    def note(self, datum: Datum, name: str) -> None:
        """Notes that an input has heights of this datum, which stay as they are."""
        self._inputs[_Use(datum, datum, Site())][name] = None

    def knows(self, name: str) -> bool:
        return any(name in names for names in self._inputs.values())

    @property
    def are_all_pressure(self) -> bool:
        """Says whether no input has stated another datum."""
        return all(use.stated is Datum.PRESSURE for use in self._inputs)

    def common(self) -> Datum:
        """Returns the datum that the converted heights have, or are taken to have.

        Raises an `InputError` if heights above the ground are among others.
        """
        low = [use for use in self._inputs if use.reached.needs_the_ground]
        others = [use for use in self._inputs if not use.reached.needs_the_ground]
        if low and others:
            raise InputError(
                f"{self._names(low[0])}: the heights are {low[0].stated.in_words}, and those of "
                f"{self._names(others[0])} are {others[0].reached.in_words}; give the elevation of "
                "the ground with --ground-elevation, or as ground_elevation in a scenario"
            )
        reached = {use.reached for use in self._inputs}
        return next((datum for datum in Datum if datum in reached), Datum.PRESSURE)

    def remarks(self) -> Iterator[Remark]:
        """Yields what was assumed for each kind of height other than pressure altitudes."""
        common = self.common()
        for use in self._inputs:
            if use.stated is Datum.PRESSURE:
                continue
            text = f"{self._names(use)}: the heights are {use.stated.in_words}{_how(use.site)}"
            if use.reached.needs_the_ground:
                yield warning(
                    f"{text}, which is taken as 0 ft everywhere; --ground-elevation converts them"
                )
            elif use.reached is not Datum.PRESSURE and common is Datum.PRESSURE:
                yield warning(
                    f"{text}; they meet pressure altitudes, which can be hundreds of feet "
                    "different, so give --qnh"
                )
            elif use.stated is Datum.ELLIPSOID and len(self._inputs) > 1:
                yield warning(f"{text}; sea level can be up to 350 ft from the ellipsoid")
            else:
                yield Remark(text)
        if self.site.qnh and self.site.ground is None and self.are_all_pressure:
            yield Remark("the QNH changes no height, since all are pressure altitudes")

    def _names(self, use: _Use) -> str:
        return some(self._inputs[use], _MOST_NAMED)


def _how(site: Site) -> str:
    figures = []
    if site.ground is not None:
        figures.append(f"level ground at {site.ground:,.0f} ft")
    if site.qnh:
        figures.append(f"a QNH of {site.qnh:.5g} hPa")
    return f", and were converted with {' and '.join(figures)}" if figures else ""
