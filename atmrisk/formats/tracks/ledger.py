"""What became of every report, so that no aircraft vanishes unnamed."""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np

from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Fate, Omission, Remark, warning
from atmrisk.formats.tracks.track import Mask, Track

MOST_NAMED = 20
_BRIEF = 0.75
"""Minutes. False positions for no longer than this are not called spoofed."""


class Fault(Enum):
    """Why reports are skipped. The words follow a count of them."""

    NO_IDENTITY = "had no identity"
    NO_TIME = "had no time"
    GROUND = "were on the ground"
    NO_POSITION = "had no position"
    NO_ALTITUDE = "had no altitude"
    IMPOSSIBLE_ALTITUDE = "had an impossible altitude"
    REPEATED = "repeated a time"
    STALE = "repeated a stale position"
    SPIKE = "were spikes"
    TAXIING = "seemed to be parked or taxiing"
    SPOOFED = "were frozen or spoofed"
    TOO_SLOW = "moved too slowly to be flight"
    ALONE = "stood alone"
    SECOND_RECORD = "were a second record of a flight"


_FAULTS = list(Fault)
KEPT = -1


class Ledger:
    def __init__(self, reports: int) -> None:
        self.faults = np.full(reports, KEPT)
        self.changes: dict[str, Any] = defaultdict(int)
        """Each text, with the count of reports of which it is said."""
        self.omissions: list[Omission] = []
        self.warnings: dict[str, list[str]] = defaultdict(list)
        """Each text, with the aircraft of which it is said."""

    def skip(self, rows: Any, fault: Fault) -> None:
        self.faults[rows] = _FAULTS.index(fault)

    def skip_false(self, stretch: Track, if_brief: Fault) -> None:
        self.skip(stretch.rows, Fault.SPOOFED if stretch.duration > _BRIEF else if_brief)

    def without(self, track: Track, faulty: Mask, fault: Fault) -> Track:
        if not faulty.any():
            return track
        self.skip(track.rows[faulty], fault)
        return track.pick(~faulty)

    def has(self, rows: Any, *faults: Fault) -> Mask:
        own = self.faults[rows]
        return np.logical_or.reduce([own == _FAULTS.index(fault) for fault in faults])

    def main_fault(self, rows: Any) -> Fault:
        faults = self.faults[rows]
        return _FAULTS[np.bincount(faults[faults != KEPT]).argmax()]

    def remarks(self) -> Iterator[Remark]:
        counts = np.bincount(self.faults[self.faults != KEPT], minlength=len(_FAULTS))
        for fault, count in zip(_FAULTS, counts.tolist(), strict=True):
            if count:
                yield Remark(f"{count:,} {fault.value} and were skipped")
        yield from (Remark(f"{count:,} {text}") for text, count in self.changes.items() if count)
        for text, names in self.warnings.items():
            yield warning(f"{text}: {some(dict.fromkeys(names), MOST_NAMED)}")
        yield from warnings_about(self.omissions)


def warnings_about(omissions: list[Omission]) -> Iterator[Remark]:
    """One for each fate and reason, which names the aircraft."""
    named: dict[tuple[Fate, str], list[str]] = defaultdict(list)
    for name, fate, reason in omissions:
        is_merged = fate == Fate.MERGED
        named[fate, "" if is_merged else reason].append(f"{name} ({reason})" if is_merged else name)
    for (fate, reason), names in named.items():
        rest = "; check lists them all" * (len(names) > MOST_NAMED)
        yield warning(
            f"{len(names):,} aircraft {'was' if len(names) == 1 else 'were'} {fate}"
            f"{f' ({reason})' * bool(reason)}: {some(names, MOST_NAMED)}{rest}"
        )
