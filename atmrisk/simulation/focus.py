"""Which pairs count: all of them, those of one aircraft, or the pair of two."""

import numpy as np

from atmrisk.simulation.runtime.records import Table

Focus = tuple[int, ...]
"""A focus holds the numbers of the aircraft that are studied. If it is empty, all are."""


def studied_in(pairs: Table, focus: Focus) -> Table:
    """Counts how many of each pair's two aircraft are studied."""
    if not focus:
        return np.full(len(pairs), 2)
    return np.isin(pairs, focus).sum(axis=1)


def is_counted(pairs: Table, focus: Focus) -> Table:
    """Says for each pair whether it holds all the aircraft of the focus."""
    return studied_in(pairs, focus) >= len(focus)
