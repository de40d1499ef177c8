"""Keeps the progress of a long run on disk, so that the same run can resume."""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from atmrisk.engine import Result, Status

Outcome = TypeVar("Outcome", Result, np.ndarray, list[Any])
"""A job gives one of these. A checkpoint keeps only the first two."""

_QUIET_START = 1.0
"""A run that is shorter than so many seconds writes nothing."""
_KEPT = (
    "probability",
    "lower",
    "upper",
    "relative_error",
    "status",
    "message",
    "samples",
    "trusted",
    "marks",
    "effective_hits",
    "history",
)


def portable(outcome: Outcome) -> Outcome:
    """Returns the outcome without the diagnostics that no analysis reads."""
    return replace(outcome, runs=(), settings={}) if isinstance(outcome, Result) else outcome


def _written(outcome: Any) -> Any:
    if isinstance(outcome, Result):
        return [getattr(outcome, name) for name in _KEPT]
    return {"array": outcome.tolist()}


def _restored(row: Any) -> Result | np.ndarray:
    if isinstance(row, dict):
        return np.array(row["array"])
    result = Result(**dict(zip(_KEPT, row, strict=True)))
    return replace(result, status=Status(result.status))


def source_digest() -> str:
    """Returns a hash of all code that decides numbers, so that no other version is resumed."""
    digest = hashlib.sha256()
    for package in ("engine", "airspace", "simulation", "analysis"):
        for source in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _line(batch: bytes) -> bytes:
    """Returns a batch's line of the file: a JSON list of its checksum and the batch."""
    return b'["%s", %s]' % (hashlib.sha256(batch).hexdigest().encode(), batch)


def _is_whole(line: bytes) -> bool:
    _, _, rest = line.partition(b" ")
    return line == _line(rest[:-1])


class Checkpoint:
    """A file with a line of JSON for each finished batch of jobs. Each begins with a checksum.

    The file is named by all that decides the numbers, so that a changed run finds none.
    """

    def __init__(self, folder: Path, fingerprint: str, seed: int) -> None:
        self.path = folder / f".progress-{fingerprint[:24]}.jsonl"
        self._lock = threading.Lock()
        self._began = time.monotonic()
        self._unsaved: list[bytes] = []
        batches = self._read()
        self.seed: int = batches[0]["seed"] if batches else seed
        self._done = {
            batch["key"]: list(map(_restored, batch["results"]))
            for batch in batches
            if batch["seed"] == self.seed
        }

    def __len__(self) -> int:
        return sum(map(len, self._done.values()))

    def _read(self) -> list[dict[str, Any]]:
        try:
            lines = list(filter(None, self.path.read_bytes().split(b"\n")))
        except OSError:
            return []
        whole = [line for line in lines if _is_whole(line)]
        if len(whole) < len(lines):
            logging.getLogger(__name__).warning(
                "%s: part of the checkpoint is damaged or cut short; those jobs are run again",
                self.path,
            )
        return [json.loads(line)[1] for line in whole]

    def recall(self, key: str) -> list[Any] | None:
        """Returns the outcomes of a batch that an earlier run has finished, or else None."""
        return self._done.get(key)

    def keep(self, key: str, results: Sequence[Outcome]) -> None:
        batch = {"seed": self.seed, "key": key, "results": list(map(_written, results))}
        line = _line(json.dumps(batch, default=lambda number: number.item()).encode())
        with self._lock:
            self._unsaved.append(line)
            if time.monotonic() - self._began > _QUIET_START:
                # A full disk should cost the resumption, and not the run.
                with suppress(OSError):
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    with self.path.open("ab") as file:
                        # A kill can leave half a line, which must not spoil the next.
                        file.write(b"\n" + b"\n".join(self._unsaved) + b"\n")
                self._unsaved = []

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
