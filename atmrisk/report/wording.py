"""Words numbers and names as people should read them, in a terminal or on a page."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

UNMITIGATED = "The risk is unmitigated: no controller and no TCAS intervenes."
BARRIERS = {
    "controller": "the controller",
    "avoid": "detect-and-avoid",
    "logic": "the given logic",
    "tcas": "TCAS-style advisories",
}
"""The barriers stand in the order in which they act, as do the bits of `failure_alerts`."""
SIMULATION_ONLY = (
    "The interval covers the simulation's error alone, and not that of the error model."
)
LONG_RUN = (
    "The 95% interval covers the simulation's error for these very flights. The long run also "
    "allows for other days of such traffic, and verdicts on rates use it. Neither covers the error "
    "of the error model."
)
NEGLIGIBLE = 1e-20
"""No error model is believable under this, so text and figures give no number there."""
ALARMING = ("unconverged", "not met", "inconclusive", "too many", "too few", "higher")
BANDED = "The model's band covers resampled flights, and the laws that the data do not rule out."


class Estimate(NamedTuple):
    """A figure with its 95% interval and its status, and the forms in which it is worded."""

    probability: float
    lower: float
    upper: float
    status: str

    @property
    def is_bound(self) -> bool:
        """Says whether only the upper end is known."""
        unfinished = self.lower == 0 and self.probability >= self.upper
        return (
            self.status == "bounded"
            or (self.status == "unconverged" and unfinished)
            or (self.status != "exact" and self.probability < NEGLIGIBLE)
        )

    @property
    def is_negligible(self) -> bool:
        return self.status != "exact" and self.upper < NEGLIGIBLE

    @property
    def brief(self) -> str:
        """Returns the value as `marked` does, with at most two digits unless it is exact."""
        if self.status == "exact" or self.is_bound:
            return self.marked
        text = number(self.probability, min(self._digits, 2))
        return f"~{text}" if self.status == "unconverged" else text

    @property
    def marked(self) -> str:
        """Returns the value without its interval, after a `~` if it is unconverged."""
        if self.status == "unconverged" and not self.is_bound:
            return f"~{self.value}"
        return self.value

    @property
    def value(self) -> str:
        """Returns the value with the digits that the interval supports. A bound is never 0."""
        if self.status == "exact":
            return f"{self.probability:g}"
        if self.is_negligible:
            return "negligible"
        if self.is_bound:
            return f"< {number(self.upper, 2, math.ceil)}"
        return number(self.probability, self._digits)

    @property
    def interval(self) -> str:
        """Returns the interval, rounded outwards. It is empty for an exact value or a bound."""
        if self.status == "exact" or self.is_bound:
            return ""
        digits = max(self._digits, 2)
        return (
            f"{number(self.lower, digits, math.floor)} to {number(self.upper, digits, math.ceil)}"
        )

    @property
    def stated(self) -> str:
        """Returns the value as a sentence has it, such as "exactly 0" or "below 1.0e-9"."""
        if self.status == "exact":
            return f"exactly {self.value}"
        return self.value.replace("<", "below")

    @property
    def aside(self) -> str:
        """Returns the interval in brackets, to follow the value in a sentence."""
        return f" (95% interval {self.interval})" if self.interval else ""

    @property
    def in_words(self) -> str:
        return self.stated + self.aside

    @property
    def _digits(self) -> int:
        """Returns the count of significant digits, 1 to 5, that the interval supports."""
        half_width = max(self.upper - self.lower, 1e-6 * self.probability) / 2
        first = _decade(self.probability * (1 - 1e-9))
        last = _decade(half_width / 2)
        return min(max(first - last + 1, 1), 5)


def _decade(value: float) -> int:
    return math.floor(math.log10(max(value, 1e-320)) + 1e-12)


def number(value: float, digits: int, rounding: Callable[[float], int] = round) -> str:
    """Words a number to so many significant digits, with an exponent below 0.01.

    >>> number(2.566e-8, 3), number(0.1186, 2), number(9.96e-5, 2, math.ceil)
    ('2.57e-8', '0.12', '1.0e-4')
    """
    if value <= 0:
        return "0"
    if value < NEGLIGIBLE:
        return "negligible"
    mantissa, power = f"{value:.11e}".split("e")
    figures = rounding(round(float(mantissa) * 10 ** (digits - 1), 8))
    decade = int(power)
    if figures >= 10**digits:
        # Rounding has carried the number into the next decade.
        decade += 1
        leading = figures / 10**digits
    else:
        leading = figures / 10 ** (digits - 1)
    if decade < -2:
        return f"{leading:.{digits - 1}f}e{decade}"
    return f"{leading * 10**decade:,.{max(digits - 1 - decade, 0)}f}"


def band(lower: float, upper: float) -> str:
    """Words a range, rounded outwards. Ends that read the same are given once."""
    ends = dict.fromkeys([number(lower, 2, math.floor), number(upper, 2, math.ceil)])
    return "negligible" if 0 < upper < NEGLIGIBLE else " to ".join(ends)


def long_run(lower: float, upper: float) -> str:
    """Words the ends of a rate in the long run, of which the upper one may be unknown."""
    if math.isinf(upper):
        return "unknown"
    return band(lower if lower >= NEGLIGIBLE else 0.0, upper)


def zone_size(sizes: Mapping[str, Any], digits: int = 4) -> str:
    """Words a zone's size, given its keys. Files of the first release have no `tau`."""
    wide = float(f"{sizes['horizontal']:.{digits}g}")
    tall = float(f"{sizes['vertical']:.{digits}g}")
    text = f"{wide:,g} nmi, {tall:,g} ft"
    if sizes["look_ahead"]:
        text += f", {sizes['look_ahead']:.3g} min ahead"
    if sizes.get("tau"):
        text += f", tau {60 * sizes['tau']:.3g} s"
    if sizes.get("advisory"):
        text += ", at FL350"
    return text


def graticule(angle: float, sides: str) -> str:
    """Words a longitude or a latitude. `sides` has the positive and the negative side's letter.

    >>> graticule(190, "EW"), graticule(-46.25, "NS"), graticule(0, "EW")
    ('170°W', '46.25°S', '0°')
    """
    angle = round((float(angle) + 180) % 360 - 180, 7)
    text = f"{abs(angle):.9g}°"
    if angle % 180 != 0:
        text += sides[1] if angle < 0 else sides[0]
    return text


def map_credit(is_geodetic: bool) -> str:
    """Returns the end of a map's caption. A map of the plane needs no credit."""
    if not is_geodetic:
        return ""
    return " Coasts and borders are from GSHHG, to about 1 km, and only for orientation."


def share(part: float) -> str:
    if part > 0.99:
        return "over 99%"
    if part < 0.01:
        return "under 1%"
    return f"{part:.0%}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def beside_a_verdict(caveat: str) -> str:
    """Words what a verdict does not cover, as a sentence about it."""
    return f"The verdict {caveat.removeprefix('it ')}."


def instant(minutes: float, epoch: datetime) -> datetime:
    return epoch + timedelta(seconds=round(60 * minutes))


def moment(minutes: float, epoch: datetime | None, dated: bool = False) -> str:
    if math.isnan(minutes):
        return ""
    if epoch is None:
        return f"{minutes:z.1f} min"
    time = instant(minutes, epoch)
    return f"{time:%Y-%m-%d %H:%M:%S} UTC" if dated else f"{time:%H:%M:%S}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def printable(text: object) -> str:
    """Makes control characters visible, so that a name cannot steer a terminal or hide text."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Cs") else letter
        for letter in str(text)
    )


def target(probability: float) -> str:
    """Words a number that someone chose, with up to six digits and no trailing zeros."""
    return f"{probability:.6g}" if probability >= 0.01 else _short(probability)


def _short(value: float) -> str:
    mantissa, power = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}e{int(power)}" if value else "0"
