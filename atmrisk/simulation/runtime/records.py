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
    """Each aircraft's row holds what the sample has drawn for its whole flight."""
    knots: Table
    scratch: Table
    """Its one row holds the sample's working values, such as the state of its random numbers."""
    loaded: Table
    """These are the legs on which the shared error is drawn, in rising order."""
    loads: Table
    """These say how each shared mode moves each loaded leg."""
    nodes: Table
    """This has a row for each mode if the loads depend on shifts in time, and is else empty."""
    shared: Table
    """These are the standard Gaussians that all aircraft share, by mode and by axis of space."""
    plans: Table
    """These are the legs as planned. In `legs`, an early or late aircraft has other times."""
    spare: Table
    """This is room for one stretch, which a kernel may overwrite."""


@inner
def bare_tables(tables: Tables) -> Tables:
    """Returns the tables as bare pointers, which is how inner kernels take them."""
    return Tables(rows(tables.craft), rows(tables.legs))


@inner
def bare_paths(paths: Paths) -> Paths:
    """Returns the tables of a sample as bare pointers."""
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
    """Returns the first row from `low` to `high` whose `end` is not under `value`, or `high`."""
    while low < high:
        middle = (low + high) // 2
        if table[middle].end < value:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def leg_at(craft: Record, legs: Table, time: float) -> int:
    """Returns the leg that an aircraft flies at this time, or else its first or last."""
    return first_ending_after(legs, craft.first_leg, craft.last_leg, time)


def copied(table: Table) -> Table:
    """Copies a table as bytes. NumPy's `copy` and indexing go field by field, which is slow."""
    return table.view(np.uint8).copy().view(table.dtype)
