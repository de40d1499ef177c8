"""Makes one kernel out of the kernels of several error sources, or of several zone shapes.

Numba can neither loop over a list of functions nor cache a kernel that takes a function. So the
loop is written out as Python text, in the way that `dataclasses` writes `__init__`. The machine
code is then the same as that of a hand-written chain of `if` statements.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from atmrisk.simulation.runtime.jit import inlined

Kernel = Callable[..., Any]


def in_turn(name: str, kernels: Mapping[str, Kernel], guarded: bool = True) -> Kernel:
    """Returns a kernel that calls each of `kernels` in turn.

    If `guarded`, it calls only those of the sources that the aircraft has. For the key `gust`, its
    line is then `if craft.has_gust: gust(craft, ...)`.
    """
    lines = [f"{_guard(key, guarded)}{key}({{arguments}})" for key in kernels]
    return _compiled(name, lines, kernels)


def summed(
    name: str, kernels: Mapping[str, Kernel], add: Kernel, zero: Any, guarded: bool = True
) -> Kernel:
    """Returns a kernel that calls `kernels` as `in_turn` does, and adds up their results."""
    lines = [f"{_guard(key, guarded)}total = add(total, {key}({{arguments}}))" for key in kernels]
    return _compiled(name, ["total = zero", *lines, "return total"], kernels, add=add, zero=zero)


def by_shape(name: str, kernels: Mapping[str, Kernel]) -> Kernel:
    """Returns a kernel that calls the one whose place in `kernels` is `zone.shape`."""
    first, *others = kernels
    lines = [
        f"if zone.shape == {number}: return {key}({{arguments}})"
        for number, key in enumerate(others, start=1)
    ]
    return _compiled(name, [*lines, f"return {first}({{arguments}})"], kernels)


def _guard(key: str, guarded: bool) -> str:
    return f"if craft.has_{key}: " if guarded else ""


def _compiled(
    name: str, lines: Sequence[str], kernels: Mapping[str, Kernel], **helpers: Any
) -> Kernel:
    """Returns an inlined kernel with these lines, which takes the parameters that `kernels` share.

    In a line, `{arguments}` stands for those parameters.
    """
    signatures = {", ".join(inspect.signature(kernel).parameters) for kernel in kernels.values()}
    if len(signatures) != 1:
        raise TypeError(f"the kernels for {name} must all name their parameters alike")
    (arguments,) = signatures
    body = "".join(f"    {line.format(arguments=arguments)}\n" for line in lines)
    namespace = {"__name__": __name__, **kernels, **helpers}
    exec(f"def {name}({arguments}):\n{body}", namespace)
    return inlined(namespace[name])
