"""An error model that a user has written as a process of the engine."""

from dataclasses import dataclass
from typing import Any

from atmrisk.airspace.inputs.errors import InputError

_MEMBERS = ("times", "noise", "start", "step")


@dataclass(frozen=True)
class ErrorChain:
    """The errors of every flight, as one Markov process that each runs with its own noise."""

    description: str
    given: Any = None
    """This is the process. A result file holds only the description."""

    @property
    def process(self) -> Any:
        if self.given is None:
            raise InputError(
                "a result holds no chain; give it again with Scenario.with_uncertainty"
            )
        return self.given


def is_a_chain(stated: object) -> bool:
    return all(hasattr(stated, name) for name in _MEMBERS)


def chain_from(process: Any) -> ErrorChain:
    first, last = process.times[0], process.times[-1]
    if len(process.times) == 1:
        return ErrorChain("a chain of the author's own, whose error is constant in time", process)
    if first > 0:
        raise InputError(
            f"uncertainty: the chain's times begin at {first:g}; they are minutes from a flight's "
            "start, so begin them at 0"
        )
    steps = f"{len(process.times) - 1:,} steps from minute {first:g} to {last:g}"
    return ErrorChain(f"a chain of the author's own, with {steps} of each flight", process)
