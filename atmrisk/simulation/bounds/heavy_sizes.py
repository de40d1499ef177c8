"""The variances of heavy-tailed axes, given that a pair is to hit in a patch.

Each is exponential with a mean of 1. A Chernoff bound suggests an exponential tilt, which has the
right mean but is far too wide. So a few tilted draws are made, and one is kept in proportion to how
likely it makes a hit. That is importance resampling (Rubin 1987), here with its exact weight.
"""

import math

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.tail_bounds import Loads, Tilts
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import Record, Tables

_CANDIDATES = 8
"""One of so many draws is kept. It is tuned, and trades only cost against variance."""
_SLIGHT_TILT = 0.4
"""If no tilt is above this, the tilted law is close enough, and one draw is made."""
_LEAST_MERIT = 1e-3
"""This is added to each draw's merit, so that a poor guess cannot give an unbounded weight."""
_USUAL = (1.0, 1.0, 1.0, 1.0, 1.0, 1.0)


@inner
def keep(tilts: Tilts, patch: Record) -> None:
    """Stores the tilts in a patch, from which `kept` reads them."""
    for axis in range(6):
        patch.tilts[axis] = tilts.horizontal[axis]
    patch.tilts[6], patch.tilts[7] = tilts.vertical[:2]
    patch.tilts[8], patch.tilts[9] = tilts.gaussian


@inner
def kept(patch: Record) -> Tilts:
    t = patch.tilts
    horizontal = t[0], t[1], t[2], t[3], t[4], t[5]
    return Tilts(horizontal, (t[6], t[7], 0.0, 0.0, 0.0, 0.0), (t[8], t[9]))


@inner
def _assume(tables: Tables, stretch: Record, horizontal: Loads, vertical: Loads) -> None:
    """Multiplies the nominal variances of the pair's heavy axes by these factors."""
    sources.assume_variances(tables.craft[stretch.a], horizontal[:3] + vertical[:1])
    sources.assume_variances(tables.craft[stretch.b], horizontal[3:] + vertical[1:2])


@inner
def _means(tilts: Loads) -> Loads:
    """Returns the mean of each variance under its tilted law."""
    return (
        1 / (1 - tilts[0]),
        1 / (1 - tilts[1]),
        1 / (1 - tilts[2]),
        1 / (1 - tilts[3]),
        1 / (1 - tilts[4]),
        1 / (1 - tilts[5]),
    )


@inner
def _weighted(tilts: Loads, variances: Loads) -> float:
    """Returns the sum of the variances, each times its tilt."""
    total = 0.0
    for axis in range(6):
        total += tilts[axis] * variances[axis]
    return total


@inner
def assume_tilted(tables: Tables, stretch: Record, tilts: Tilts) -> None:
    """Gives the pair's heavy axes the variances that are their means under these tilts."""
    _assume(tables, stretch, _means(tilts.horizontal), _means(tilts.vertical))


@inner
def assume_usual(tables: Tables, stretch: Record) -> None:
    """Gives the pair's heavy axes their nominal variances again."""
    _assume(tables, stretch, _USUAL, _USUAL)


@inner
def _exponential(scratch: Record, mean: float, is_wanted: bool) -> float:
    return -mean * math.log(uniform(scratch)) if is_wanted else 0.0


@inner
def _drawn(
    scratch: Record, tilts: Loads, gaussian: float, wanted: tuple[bool, ...]
) -> tuple[Loads, float]:
    """Draws the variances of the axes that are `wanted`, and returns their log weight too.

    In the units of the tilts, the error has the variance `v`, which is `aim` on average. A draw
    then weighs `exp(-v)` times a constant, and hits with a chance of about `exp(-aim**2 / v)`.
    """
    means = _means(tilts)
    total = 0.0
    aim = gaussian + _weighted(tilts, means)
    count = _CANDIDATES if max(tilts) > _SLIGHT_TILT else 1
    chosen = means
    chosen_merit = 1.0
    for _ in range(count):
        variances = (
            _exponential(scratch, means[0], wanted[0]),
            _exponential(scratch, means[1], wanted[1]),
            _exponential(scratch, means[2], wanted[2]),
            _exponential(scratch, means[3], wanted[3]),
            _exponential(scratch, means[4], wanted[4]),
            _exponential(scratch, means[5], wanted[5]),
        )
        v = gaussian + _weighted(tilts, variances)
        merit = math.exp(2 * aim - v - aim * aim / v) + _LEAST_MERIT if count > 1 else 1.0
        total += merit
        if uniform(scratch) * total <= merit:
            chosen = variances
            chosen_merit = merit
    factor = total / (count * chosen_merit)
    for mean in means:
        factor *= mean
    return chosen, math.log(factor) - _weighted(tilts, chosen)


@inner
def draw_sizes(tables: Tables, stretch: Record, tilts: Tilts, scratch: Record) -> float:
    """Gives the pair its sizes, and returns their log weight."""
    a, b = tables.craft[stretch.a], tables.craft[stretch.b]
    wanted = True, True, a.is_drift_heavy, True, True, b.is_drift_heavy
    horizontal, log_wide = _drawn(scratch, tilts.horizontal, tilts.gaussian[0], wanted)
    wanted = True, True, False, False, False, False
    vertical, log_tall = _drawn(scratch, tilts.vertical, tilts.gaussian[1], wanted)
    _assume(tables, stretch, horizontal, vertical)
    return log_wide + log_tall
