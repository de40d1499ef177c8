"""Whose pairs count: those of all aircraft, those of one, or that of two."""

import numpy as np

from atmrisk.simulation.runtime.records import Table

Focus = tuple[int, ...]
"""The numbers of the aircraft that are studied. If it is empty, all are."""


def studied_in(pairs: Table, focus: Focus) -> Table:
    """How many of each pair's two aircraft are studied."""
    if not focus:
        return np.full(len(pairs), 2)
    return np.isin(pairs, focus).sum(axis=1)


def is_counted(pairs: Table, focus: Focus) -> Table:
    return studied_in(pairs, focus) >= len(focus)
