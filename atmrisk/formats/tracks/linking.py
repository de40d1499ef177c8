"""Sorts the reports of one address into aircraft, by what can be flown.

An address is only evidence. Two aircraft can send the same one, and one aircraft can send places
at which it is not.
"""

import itertools
import math

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.ledger import KEPT, Fault, Ledger
from atmrisk.formats.tracks.second_records import with_missed_deviations
from atmrisk.formats.tracks.track import (
    FASTEST,
    FLYABLE_CLIMB,
    JITTER,
    KNOT,
    SECOND,
    G,
    Track,
    joined,
    lengths,
)

_NOISE = 0.15
"""Two positions can disagree by so many nmi, and still be of one aircraft."""
_MOST_OPEN = 64
"""A report is tried on at most so many chains, which limits the work on scattered reports."""
_FEW_REPORTS = 5
"""It takes about so many reports to show a second aircraft. Fewer are taken for spikes."""
_TRIM = 2.0
"""So many minutes on either side of a jump may be given up to close it."""
_CONFINED = 5.0
"""A spoofed position stays within so many nmi."""
_SAME_PATH = 1.0
"""Two chains of one address that keep within so many nmi are two feeds of one aircraft."""
_SAME_HEIGHT = 400.0
"""Two tracks that are so many ft apart, or more, are not on the same path."""
_MOST_LAG = 2.0
"""The clocks of two feeds of one aircraft can differ by so many minutes."""


def most_speed(top_speed: float) -> float:
    """Returns the speed above which a step is not of an aircraft with this top speed."""
    return min(1.5 * top_speed + 30 * KNOT, FASTEST)


def link(track: Track, top_speed: float, longest_gap: float) -> list[Track]:
    """Sorts a track's reports into chains, in which each can be flown to from the one before."""
    limit = most_speed(top_speed)
    lapses = np.diff(track.time)
    steps = track.steps
    alternates = _alternates(track)
    tolerance = _NOISE + limit * (JITTER if not alternates else SECOND)
    breaks = (steps > limit * lapses + tolerance) | (lapses > longest_gap) | alternates
    if not breaks.any():
        return [track]

    time = track.time.tolist()
    places = track.places.tolist()
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), track.size]
    chains: list[list[int]] = []
    open_chains: list[list[int]] = []
    # Given minutes, any two spikes can be flown between. Longer gaps are left to `resolve`.
    memory = longest_gap if alternates else max(4.5 * track.usual_lapse, 20 * SECOND)
    for first, end in itertools.pairwise(edges):
        now = time[first]
        best: list[int] | None = None
        least = math.inf
        open_chains = [c for c in open_chains[-_MOST_OPEN:] if now - time[c[-1]] <= memory]
        for chain in open_chains:
            lapse = now - time[chain[-1]]
            step = math.dist(places[first], places[chain[-1]])
            if step > limit * lapse + tolerance or (alternates and lapse == 0 and step > 0.01):
                continue
            miss, allowed = _miss(chain, time, places, first)
            # A chain of a few old spikes must not draw reports away from a sound one.
            cost = miss + 0.2 * limit * lapse + _NOISE / len(chain)
            if cost < least and (not alternates or miss < allowed + tolerance):
                best = chain
                least = cost
        if best is None:
            best = []
            chains.append(best)
        open_chains = [*(chain for chain in open_chains if chain is not best), best]
        best += range(first, end)
    return [track.pick(chain) for chain in chains]


def _alternates(track: Track) -> bool:
    """Says whether the reports jump to and fro, as between two aircraft."""
    steps = np.diff(track.places, axis=0)
    is_far = lengths(steps) > 4 * _NOISE
    returns = lengths(steps[1:] + steps[:-1]) < 0.7 * lengths(steps[1:])
    at_once = is_far & (np.diff(track.time) == 0)
    count = np.count_nonzero(is_far[1:] & returns) + np.count_nonzero(at_once)
    return bool(count > max(0.05 * track.size, _FEW_REPORTS)) and track.usual_lapse < 1


def _miss(chain: list[int], time: list[float], places: list, report: int) -> tuple[float, float]:
    """Returns how far a report is from where a chain is heading, and how far it may be, in nmi.

    The second distance allows for noise and for a turn at 1 g.
    """
    last = chain[-1]
    old_enough = (index for index in chain[:-40:-1] if time[last] - time[index] >= 20 * SECOND)
    earlier = next(old_enough, chain[-40:][0])
    span = time[last] - time[earlier]
    lapse = time[report] - time[last]
    if span == 0:
        return math.dist(places[report], places[last]), math.inf
    ahead = [b + (b - a) * lapse / span for a, b in zip(places[earlier], places[last], strict=True)]
    noise = _NOISE * (1 + lapse / span)
    return math.dist(places[report], ahead), noise + 0.5 * G * lapse * (lapse + span)


def resolve(
    chains: list[Track], top_speed: float, longest_gap: float, ledger: Ledger
) -> list[Track]:
    """Drops the chains that are no aircraft, and joins those that are one."""
    kept: list[Track] = []
    for chain in sorted(chains, key=lambda each: (_is_confined(each), -each.size)):
        near = (i for i, other in enumerate(kept) if _gap(other, chain) <= longest_gap)
        for index in sorted(near, key=lambda i: _gap(kept[i], chain)):
            if whole := _absorbed(kept[index], chain, top_speed, ledger):
                kept[index] = whole
                break
        else:
            kept.append(chain)
    # A short chain may have closed the gap between two longer ones.
    return resolve(kept, top_speed, longest_gap, ledger) if 1 < len(kept) < len(chains) else kept


def _gap(one: Track, other: Track) -> float:
    """Returns the minutes between two tracks, which are below zero if they overlap in time."""
    return max(other.time[0] - one.time[-1], one.time[0] - other.time[-1])


def _is_confined(track: Track) -> bool:
    return bool(lengths(np.ptp(track.places, axis=0)) < _CONFINED)


def _absorbed(main: Track, chain: Track, top_speed: float, ledger: Ledger) -> Track | None:
    """Returns the main chain with what is sound of the other, or None if that is another flight."""
    overlaps = _gap(main, chain) <= 0
    if not overlaps and (whole := bridged(main, chain, top_speed, ledger)):
        return whole
    during = np.count_nonzero((main.time > chain.time[0]) & (main.time < chain.time[-1]))
    is_scattered = chain.size < 0.1 * during and chain.usual_lapse > 1
    if is_scattered or (chain.size < _FEW_REPORTS and 2 * chain.size < main.size):
        ledger.skip(chain.rows, Fault.SPIKE)
        return main
    if overlaps and is_same_path(main, chain, _SAME_PATH, _MOST_LAG):
        return merged(main, chain, top_speed, ledger)
    # One transmitter sends either true places or false ones, but two aircraft send at once.
    after = np.searchsorted(main.time, chain.time)
    is_exclusive = len(np.unique(after)) <= 1 + 0.1 * min(chain.size, main.size)
    is_inside = after.min() > 0 and after.max() < main.size
    if is_exclusive and (is_inside or (_is_confined(chain) and not _is_confined(main))):
        ledger.skip_false(chain, Fault.SPIKE)
        return main
    return None


def bridged(one: Track, other: Track, top_speed: float, ledger: Ledger) -> Track | None:
    """Joins two tracks of which one follows the other, or returns None if that cannot be flown.

    Reports at the seam are skipped, over the shortest time that leaves a step which can be flown.
    """
    early, late = sorted((one, other), key=lambda each: each.time[0])
    ends = np.flatnonzero(early.time >= early.time[-1] - min(_TRIM, early.duration / 2))
    starts = np.flatnonzero(late.time <= late.time[0] + min(_TRIM, late.duration / 2))
    ends = ends[-200:]
    starts = starts[:200]
    lapses = late.time[starts] - early.time[ends, None]
    steps = lengths(late.places[starts] - early.places[ends, None])
    rises = abs(late.altitude[starts] - early.altitude[ends, None])
    can_fly = (steps <= (1.25 * top_speed + 10 * KNOT) * lapses + _NOISE) & (lapses > 0)
    can_fly &= rises <= FLYABLE_CLIMB * lapses + 300
    if not can_fly.any():
        return None
    end, start = np.unravel_index(np.where(can_fly, lapses, np.inf).argmin(), lapses.shape)
    ledger.skip(np.append(early.rows[ends[end] + 1 :], late.rows[: starts[start]]), Fault.SPIKE)
    return joined([early.pick(slice(ends[end] + 1)), late.pick(slice(starts[start], None))])


def is_same_path(one: Track, other: Track, within: float, most_lag: float) -> bool:
    """Says whether two tracks keep `within` so many nmi and at one height while both last.

    One clock may be shifted by up to `most_lag` minutes, and a tenth of the reports may disagree.
    """
    start = max(one.time[0], other.time[0])
    end = min(one.time[-1], other.time[-1])
    during = np.flatnonzero((other.time >= start) & (other.time <= end))
    if not len(during):
        return False
    sample = other.pick(during[np.linspace(0, len(during) - 1, 21).astype(int)])
    times: Array = sample.time + np.linspace(-most_lag, most_lag, 121)[:, None]
    apart = lengths(one.places_at(times) - sample.places)
    above = np.interp(times, one.time, one.altitude) - sample.altitude
    is_near = (apart < within) & (abs(above) < _SAME_HEIGHT)
    is_known = (times >= one.time[0]) & (times <= one.time[-1])
    known = is_known.sum(axis=1)
    agreeing = (is_near & is_known).sum(axis=1)
    return bool(((agreeing >= 0.9 * known) & (known > 10)).any())


def merged(main: Track, other: Track, top_speed: float, ledger: Ledger) -> Track:
    """Returns two records of one aircraft as one track.

    The second adds what lies beyond the first, and the deviations that the first has missed.
    """
    ledger.skip(other.rows, Fault.SECOND_RECORD)
    main = with_missed_deviations(main, other)
    for beyond in (other.time < main.time[0], other.time > main.time[-1]):
        if beyond.any() and (whole := bridged(main, other.pick(beyond), top_speed, ledger)):
            main = whole
    ledger.faults[main.rows] = KEPT
    return main
