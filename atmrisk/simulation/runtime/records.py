"""The types of the tables that kernels read and write. `simulation.layout` has their fields."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.pointers import rows

Record = Any
Table = NDArray[Any]

REAL = np.float64
VECTOR = np.complex128
INDEX = np.int64
FLAG = np.bool_
TRIPLE = (np.float64, 3)
FLAG_TRIPLE = (np.uint8, 3)  # Numba takes no arrays of booleans in a record.


def record_type(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


class Tables(NamedTuple):
    """The plans and the error models of all aircraft."""

    craft: Table
    legs: Table


class Paths(NamedTuple):
    """One sample of the errors of all aircraft, known so far only at its knots."""

    craft: Table
    legs: Table
    flights: Table
    """For each aircraft, what the sample has drawn for its whole flight."""
    knots: Table
    scratch: Table
    """It has one row."""
    loaded: Table
    """The legs on which the shared error is drawn, in rising order."""
    loads: Table
    """How each shared mode moves each of them."""
    nodes: Table
    """If the loads depend on the aircraft's shifts, a row for each mode. Else it is empty."""
    shared: Table
    """Standard Gaussians that all aircraft share, by mode and by axis of space."""
    plans: Table
    """The legs as planned. In `legs`, a sample changes the times of those who are early or late."""
    spare: Table
    """One stretch."""


@inner
def bare_tables(tables: Tables) -> Tables:
    """The tables as bare pointers, which is how inner kernels take them."""
    return Tables(rows(tables.craft), rows(tables.legs))


@inner
def bare_paths(paths: Paths) -> Paths:
    craft, legs, flights, knots, scratch, loaded, loads, nodes, shared, plans, spare = paths
    return Paths(
        rows(craft),
        rows(legs),
        rows(flights),
        rows(knots),
        rows(scratch),
        rows(loaded),
        rows(loads),
        rows(nodes),
        rows(shared),
        rows(plans),
        rows(spare),
    )


@inner
def first_ending_after(table: Table, low: int, high: int, value: float) -> int:
    """The first row from `low` to `high` whose `end` is not under `value`, or else the last."""
    while low < high:
        middle = (low + high) // 2
        if table[middle].end < value:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def leg_at(craft: Record, legs: Table, time: float) -> int:
    return first_ending_after(legs, craft.first_leg, craft.last_leg, time)


def copied(table: Table) -> Table:
    """NumPy's own `copy` of records goes field by field, which is slow, and so does indexing."""
    return table.view(np.uint8).copy().view(table.dtype)
