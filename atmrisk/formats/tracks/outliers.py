"""Drops the reports that disagree with the motion around them."""

import numpy as np
from scipy import ndimage

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.ledger import KEPT, Fault, Ledger
from atmrisk.formats.tracks.track import (
    FLYABLE_CLIMB,
    JITTER,
    KNOT,
    SECOND,
    SPARSE_LAPSE,
    G,
    Mask,
    Rows,
    Track,
    high,
    lengths,
)

_WIDEST_SPIKE = 3
"""A spike has at most so many reports in a row."""
_LONGEST_SPIKE = 2.2
"""The sound reports on either side of a spike are at most so many minutes apart."""
_FEET_PER_NMI = 6076.0

# These are the accelerations of an airliner's usual bank, and of ICAO's standard pilot in an
# advisory. To leave a straight line by as much as they allow, and to settle on it again, takes
# twice as much. That is a bank of 45 degrees, and more than the 0.35 g of the strongest advisory.
_HARDEST_TURN = 0.5 * G
_HARDEST_PULL = 0.25 * G * _FEET_PER_NMI

_HEIGHT_NOISE = 150.0
"""A transponder with steps of 100 ft can be so many ft off the line of its neighbours."""
_STEEPEST = 12_000.0
"""An aircraft climbs or descends by at most so many ft a minute, unless its track shows more."""
_LONGEST_FALSE_PART = 3.0
"""A part that a jump cuts off either end of a track is kept as a separate track, if it lasts over
so many minutes."""


def drop_stale(track: Track, ledger: Ledger) -> Track:
    """Drops the reports of a moving aircraft that repeat the position before them.

    A receiver repeats the last position while it hears no new one.
    """
    repeated = (track.steps == 0) & (np.diff(track.time) > 0)
    if not repeated.any():
        return track
    is_moving = track.speed[1:] > 20 * KNOT
    unknown = np.isnan(track.speed[1:])
    if unknown.any():
        is_moving |= unknown & (track.net_speeds(30 * SECOND)[1:] > 60 * KNOT)
    return ledger.without(track, np.append(False, repeated & is_moving), Fault.STALE)


def drop_spikes(track: Track, ledger: Ledger) -> Track:
    """Drops reports that repeat a time, step backward, or leave the line of flight too fast."""
    track = ledger.without(track, np.append(False, np.diff(track.time) == 0), Fault.REPEATED)
    if track.size < 5 or track.usual_lapse > SPARSE_LAPSE:
        return track
    for _ in range(2):
        track = ledger.without(track, _backward(track), Fault.SPIKE)
    # Along its track a position can be off by its age, which smoothing mends.
    least = 0.05 + 3 * SECOND * high(track.speed, 0.5)
    faulty = _spikes(track.time, track.places, least, _HARDEST_TURN, np.inf)
    heights = track.altitude[:, None]
    faulty |= _spikes(track.time, heights, _HEIGHT_NOISE, _HARDEST_PULL, FLYABLE_CLIMB)
    return ledger.without(track, faulty, Fault.SPIKE)


def _backward(track: Track) -> Mask:
    """Marks the positions that are older than the one before, on a straight and fast stretch."""
    steps = np.diff(track.places, axis=0)
    faulty = np.zeros(track.size, bool)
    if not (np.einsum("ij,ij->i", steps[1:], steps[:-1]) < 0).any():
        return faulty
    times = track.time[1:]
    ahead = track.places_at(times + 15 * SECOND) - track.places_at(times - 15 * SECOND)
    along = np.einsum("ij,ij->i", steps, ahead)
    reach = lengths(ahead)
    faulty[1:] = (along < -0.95 * reach * lengths(steps)) & (reach > 100 * KNOT * 30 * SECOND)
    return faulty & np.append(False, np.diff(track.time) < 15 * SECOND)


def _spikes(time: Array, values: Array, least: float, acceleration: float, rate: float) -> Mask:
    """Marks each few values that leave the line on which those before and after them lie.

    Each must be farther off than `least` plus what can be flown with the acceleration and the rate.
    A corner is no spike, since the values after it do not come back.
    """
    faulty = np.zeros(len(time), bool)
    slopes = np.diff(values, axis=0) / np.diff(time)[:, None]
    for width in range(1, min(_WIDEST_SPIKE, len(time) - 4) + 1):
        before = np.arange(1, len(time) - width - 2)
        after = before + width + 1
        span = time[after] - time[before]
        chord = (values[after] - values[before]) / span[:, None]
        bend = np.maximum(lengths(slopes[before - 1] - chord), lengths(slopes[after] - chord))
        is_off = span <= _LONGEST_SPIKE
        for step in range(1, width + 1):
            lapse = time[before + step] - time[before]
            off = lengths(values[before + step] - values[before] - chord * lapse[:, None])
            by_acceleration = 0.5 * acceleration * lapse * (span - lapse)
            by_rate = rate * np.minimum(lapse, span - lapse)
            is_off &= off > least + np.minimum(by_acceleration, by_rate)
            is_off &= bend * span / (width + 1) < 0.25 * off
        for step in range(1, width + 1):
            faulty[before[is_off] + step] = True
    return faulty


def drop_jumps(track: Track, fastest: float, ledger: Ledger) -> list[Track]:
    """Keeps the most reports between which no step is faster or steeper than can be flown.

    Returns them as the first track. Any others come from long parts before or after it.
    """
    steepest = _STEEPEST

    def can_fly(early: Rows, late: Rows | int) -> Mask:
        lapses = track.time[late] - track.time[early]
        # Past skipped reports, no aircraft keeps up its steepest climb.
        climbing = np.where(late - early > 1, np.minimum(lapses, 0.25 + 0.5 * lapses), lapses)
        rises = abs(track.altitude[late] - track.altitude[early])
        steps = lengths(track.places[late] - track.places[early])
        can_climb = rises <= 200 + steepest * (climbing + 2 * SECOND)
        return can_climb & (steps <= fastest * (lapses + JITTER))

    rows = np.arange(track.size)
    breaks = ~can_fly(rows[:-1], rows[1:])
    if not breaks.any():
        return [track]
    if track.usual_lapse < 0.2:
        # A fighter keeps up a steeper climb for many reports, which no fault does.
        rates = np.diff(track.altitude) / np.diff(track.time)
        steepest = max(steepest, 2 * high(abs(ndimage.median_filter(rates, 9)), 0.98))
        breaks = ~can_fly(rows[:-1], rows[1:])
    # Either side of a jump can be the false one.
    firsts = np.append(0, np.flatnonzero(ndimage.binary_dilation(breaks, iterations=2)) + 1)
    lasts = np.append(firsts[1:], track.size) - 1
    # Each run gets the most reports that a chain ending with it can keep, and the run before it.
    totals = (lasts - firsts + 1).astype(float)
    previous = np.full(len(firsts), -1)
    for run in range(1, len(firsts)):
        earlier = np.arange(max(run - 300, 0), run)
        gains = totals[earlier] * can_fly(lasts[earlier], firsts[run])
        if gains.any():
            # Of two choices that keep as many, the one with less climbing is true.
            rises = abs(track.altitude[firsts[run]] - track.altitude[lasts[earlier]])
            gains -= 1e-7 * rises
            previous[run] = earlier[gains.argmax()]
            totals[run] += gains.max()
    kept = np.zeros(track.size, bool)
    run = int(totals.argmax())
    while run >= 0:
        kept[firsts[run] : lasts[run] + 1] = True
        run = previous[run]

    first, last = np.flatnonzero(kept)[[0, -1]]
    ledger.skip(track.rows[~kept], Fault.SPIKE)
    parts = [track.pick(kept)]
    for rest in (track.pick(slice(first)), track.pick(slice(last + 1, None))):
        if rest.size > 1 and rest.duration > _LONGEST_FALSE_PART:
            ledger.faults[rest.rows] = KEPT
            parts += drop_jumps(rest, fastest, ledger)
    return parts
