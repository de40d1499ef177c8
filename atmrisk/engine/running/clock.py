"""Time limits."""

import math
import time
from dataclasses import dataclass
from typing import Any


class OutOfTimeError(Exception):
    """Ends a sample that the time limit has overtaken."""


@dataclass(frozen=True)
class Deadline:
    """When a run must end. A long piece of work calls `check` now and then."""

    moment: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine has another clock."""
        return Deadline.after, (self.left,)

    @property
    def left(self) -> float:
        """Seconds."""
        return self.moment - time.monotonic()

    def check(self) -> None:
        """Once the time is up, ends the present draw, whose samples are then dropped."""
        if self.left <= 0:
            raise OutOfTimeError
