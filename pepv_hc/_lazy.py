"""A cached property that takes no lock.

In Python 3.11, that of `functools` holds one lock for all instances of a class while it computes.
Some properties need the lock of `working_precision`, and others are read under it, so two solves
in two threads could each wait for the other. Without the lock two threads may both compute a
value; the first to finish stores it, and both return that one.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

V = TypeVar("V")


class cached_property(Generic[V]):
    def __init__(self, compute: Callable[[Any], V]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> V:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self._name, self._compute(instance))
