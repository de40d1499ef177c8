"""What readers need to fly airspeeds, and the remarks on how they were flown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from atmrisk.airspace.air.weather import STEADY_HOURS, Weather, in_utc
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, InputFile, Scenario
from atmrisk.formats.weather.reader import WeatherFiles, read_weather

LIBRARIES = ("openap",)
_DAY = 86_400
_MOST_NAMED = 3
_BEYOND = 500.0
"""A flight is beyond the weather's levels if it is so many ft outside them."""


@dataclass
class Aloft:
    """The weather and the library of types, which all inputs of one scenario share."""

    paths: Sequence[Path] = ()
    library: str | None = None
    """This names the library that gives the types' climbs, in place of our own classes."""
    _stated: dict[str, object] = field(default_factory=dict)
    """This has what a scenario file has stated for each key, where no option replaces that."""
    _files: WeatherFiles | None = None
    _guesses: list[Remark] = field(default_factory=list)

    def take(self, paths: Sequence[Path], library: str | None) -> None:
        """Takes what a scenario file states, unless an option has given it."""
        for key, value, given in (
            ("weather", list(paths), self.paths),
            ("performance", library, self.library),
        ):
            is_replaced = given and key not in self._stated
            if value and not is_replaced and self._stated.setdefault(key, value) != value:
                raise ValueError(f"{key}: the files disagree; state it in one of them only")
        self.paths = self.paths or paths
        self.library = self.library or library

    def open(self) -> Weather | None:
        """Returns the weather, if there is any. The first call opens its files."""
        if self.paths and self._files is None:
            self._files = read_weather(self.paths)
        return self._files.weather if self._files else None

    @property
    def sources(self) -> tuple[InputFile, ...]:
        return self._files.sources if self._files else ()

    def zero_of(self, name: str, epoch: datetime | None) -> float:
        """Returns the second at which an input's clock starts, as far as the weather is concerned.

        An input without a date starts with the weather, and gets a warning if that is a guess.
        """
        weather = self.open()
        if epoch or not weather:
            return epoch.timestamp() if epoch else 0.0
        first = float(weather.grid.seconds[0])
        if not weather.is_steady:
            self._guess(name, f"its minute 0 has the wind of {in_utc(first)}", "an epoch")
        return first

    def midnight_for(self, name: str, minutes: float) -> float:
        """Returns the first midnight after which the weather covers a start at so many minutes."""
        weather = self.open()
        if not weather:
            return 0.0
        first = weather.grid.seconds[0]
        if weather.is_steady:
            first -= 3600 * STEADY_HOURS
        midnight = float(_DAY * math.ceil((first - 60 * minutes) / _DAY))
        self._guess(name, f"it has the wind of {in_utc(midnight)[:10]}", "a DOF/")
        return midnight

    def _guess(self, name: str, guess: str, remedy: str) -> None:
        self._guesses.append(warning(f"{name} has no date, so {guess}; give it {remedy}"))

    def refuse_unused(self) -> None:
        if self.paths and self._files is None:
            raise InputError(
                "weather: this is for flights with an airspeed, and the inputs state only times or "
                "ground speeds, which hold the wind already; give airspeeds, or leave it out"
            )

    def remarks(self, scenario: Scenario) -> Iterator[Remark]:
        """Yields remarks on the air that the scenario's flights were flown in."""
        in_wind = [f for f in scenario.flights if f.passage and f.passage.tailwind is not None]
        windy = set(in_wind)
        others = [each for each in scenario.flights if each not in windy]
        if still := [each.id for each in others if each.passage]:
            yield Remark(
                f"the air is still for {some(still, _MOST_NAMED)}, so that airspeeds are ground "
                "speeds and Mach is that of a standard day; --weather gives the wind"
            )
        if not self._files:
            return
        yield from self._files.remarks
        yield from dict.fromkeys(self._guesses)
        weather = self._files.weather
        if not weather.has_temperature:
            yield Remark("the weather lacks temperatures, so Mach is that of a standard day")
        if fixed := [each.id for each in others if not each.passage]:
            yield Remark(
                f"the wind does not change {some(fixed, _MOST_NAMED)}, for which times or ground "
                "speeds are stated"
            )
        yield from _beyond_the_levels(in_wind, weather)
        if endless := [each for each in in_wind if each.onward and scenario.duration]:
            yield from _beyond_the_time(endless, scenario.window[1])


def _beyond_the_levels(flights: Sequence[Flight], weather: Weather) -> Iterator[Remark]:
    """Yields a note on those that leave the levels, and a warning on those far from all of them."""
    low, high = weather.altitudes
    levels = f"the weather's levels, {low:,.0f} to {high:,.0f} ft"
    beyond = [f for f in flights if f.altitude.min() < low - _BEYOND]
    beyond += [f for f in flights if f.altitude.max() > high + _BEYOND]
    if beyond:
        names = some(dict.fromkeys(each.id for each in beyond), _MOST_NAMED)
        yield Remark(f"beyond {levels}, the nearest one holds for {names}")
    if far := [each.id for each in beyond if each.altitude.max() < low / 2 - _BEYOND]:
        yield warning(f"{some(far, _MOST_NAMED)}: it stays far under {levels}; give lower ones")


def _beyond_the_time(flights: Sequence[Flight], end: float) -> Iterator[Remark]:
    for flight in [each for each in flights if each.time[-1] < end - 1e-6][:1]:
        yield warning(
            f"after minute {flight.time[-1]:.4g}, flights without a route such as {flight.id} keep "
            "their ground speeds; state the window in the scenario file"
        )
