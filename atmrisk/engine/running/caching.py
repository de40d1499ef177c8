"""A cached property that threads can fill side by side.

Python 3.11's `functools.cached_property` has one lock for all instances, so that only one pair
would be prepared at a time.
"""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

Value = TypeVar("Value")

_turns: WeakValueDictionary[tuple[int, str], Any] = WeakValueDictionary()
_guard = threading.Lock()


class cached_property(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self._name = compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        with _guard:
            turn = _turns.setdefault((id(instance), self._name), threading.RLock())
        with turn:
            if self._name not in vars(instance):
                vars(instance)[self._name] = self._compute(instance)
            return vars(instance)[self._name]
