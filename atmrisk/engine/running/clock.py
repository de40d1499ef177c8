"""Time limits."""

import math
import time
from dataclasses import dataclass
from typing import Any


class OutOfTimeError(Exception):
    """Ends a sample that the time limit has overtaken."""


@dataclass(frozen=True)
class Deadline:
    """The moment at which a run must end. A long piece of work calls `check` now and then.

    `estimate` makes one from its time limit, and hands it to the method.

    Args:
        moment: The reading of `time.monotonic()`, in seconds, at which the time is up. By default
            it never is.

    Examples:
        >>> deadline = Deadline.after(60)
        >>> deadline.check()
        >>> 0 < deadline.left < 61
        True
    """

    moment: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """Returns a deadline that is counted from now.

        Args:
            seconds: The time limit, or `None` for no limit.
        """
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the time that is left, because another machine has another clock."""
        return Deadline.after, (self.left,)

    @property
    def left(self) -> float:
        """Returns the seconds that remain, which are negative once the time is up."""
        return self.moment - time.monotonic()

    def check(self) -> None:
        """Once the time is up, ends the present draw, whose samples are then dropped."""
        if self.left <= 0:
            raise OutOfTimeError
