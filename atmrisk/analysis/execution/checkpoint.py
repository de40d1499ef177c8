"""The progress of a long run, kept on disk so that the same run can resume."""

import hashlib
import json
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from atmrisk.engine import Result, Status

Outcome = TypeVar("Outcome", Result, np.ndarray)
"""What a job gives."""

_QUIET_START = 1.0
"""Seconds. A run shorter than this writes nothing."""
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
    """Without the diagnostics that no analysis reads."""
    return replace(outcome, runs=(), settings={}) if isinstance(outcome, Result) else outcome


def _written(outcome: Result | np.ndarray) -> Any:
    if isinstance(outcome, Result):
        return [getattr(outcome, name) for name in _KEPT]
    return {"array": outcome.tolist()}


def _restored(row: Any) -> Result | np.ndarray:
    if isinstance(row, dict):
        return np.array(row["array"])
    result = Result(**dict(zip(_KEPT, row, strict=True)))
    return replace(result, status=Status(result.status))


def source_digest() -> str:
    """Of all code that decides numbers, so that no other version's work is resumed."""
    digest = hashlib.sha256()
    for package in ("engine", "airspace", "simulation", "analysis"):
        for source in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


class Checkpoint:
    """One line of JSON for the seed, then one for each finished batch of jobs.

    The file is named by all that decides the numbers, so that a changed run finds none.
    """

    def __init__(self, folder: Path, fingerprint: str, seed: int) -> None:
        self.path, self.seed = folder / f".progress-{fingerprint[:24]}.jsonl", seed
        self._done: dict[str, list[Any]] = {}
        self._lock, self._began = threading.Lock(), time.monotonic()
        self._unsaved = [json.dumps({"seed": seed})]
        with suppress(OSError):
            self._read(self.path.read_bytes().splitlines())

    def __len__(self) -> int:
        return sum(map(len, self._done.values()))

    def _read(self, lines: Sequence[bytes]) -> None:
        for line in lines:
            # A kill can leave half a line.
            with suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                if "seed" in entry:
                    self.seed, self._unsaved = int(entry["seed"]), []
                else:
                    self._done[entry["key"]] = list(map(_restored, entry["results"]))

    def recall(self, key: str) -> list[Any] | None:
        return self._done.get(key)

    def keep(self, key: str, results: Sequence[Outcome]) -> None:
        rows = list(map(_written, results))
        with self._lock:
            self._unsaved.append(
                json.dumps({"key": key, "results": rows}, default=lambda x: x.item())
            )
            if time.monotonic() - self._began > _QUIET_START:
                # A full disk should cost the resumption, and not the run.
                with suppress(OSError):
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    with self.path.open("a", encoding="utf-8") as file:
                        file.write("".join(f"\n{line}" for line in self._unsaved) + "\n")
                self._unsaved = []

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
