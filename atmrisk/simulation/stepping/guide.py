"""What one pair tells the particles: where its hits can be, and when to select."""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation.layout import PATCH
from atmrisk.simulation.retiming.ways import WAY
from atmrisk.simulation.runtime.records import Table

_GATES = 10
_LAG_STEPS = 8
"""A narrow range of lags takes many steps to home in on, so a retimed pair gets so many more."""
_MOST_WAYS = 24


class Guide(NamedTuple):
    stretches: Table
    """Hits are sought on these."""
    gates: Table
    """A few patches that hold the risk. Their `stretch` is a row of `stretches`."""
    ways: Table
    """The likeliest lags that lead to a hit, if the aircraft are early or late."""
    exponent: float
    """About minus the log of the probability. A rarer event gets more steps."""


def guide_from_patches(stretches: Table, patches: Table, is_trimmed: bool) -> Guide:
    """Returns the guide that follows from a survey's patches.

    If it `is_trimmed`, the guide leaves out the times that cannot matter to the survey's zone.
    """
    stretches = stretches.copy()
    if is_trimmed:
        roots = patches[: len(stretches)]
        stretches["start"] = np.where(roots["matters"], roots["start"], np.inf)
        stretches["end"] = np.where(roots["matters"], roots["end"], -np.inf)
    leaves = patches[~patches["halved"]]
    exponent = float(leaves["exponent"].min(initial=math.inf))
    return Guide(stretches, _gates_of(patches), np.empty(0, WAY), exponent)


def guide_from_ways(templates: Table, ways: Table, window_deviation: float) -> Guide:
    """The gates of a retimed pair only say when to select particles."""
    described = ways[ways["is_described"] & (ways["log_mass"] > -np.inf)]
    likeliest = described[np.argsort(-described["log_mass"], kind="stable")[:_MOST_WAYS]]
    likeliest["deviation"] = np.hypot(likeliest["deviation"], window_deviation)
    gates = np.zeros(len(templates) if len(likeliest) else 0, PATCH)
    gates["stretch"] = np.arange(len(gates))
    gates["start"] = likeliest["earliest"].min(initial=np.inf)
    gates["end"] = likeliest["latest"].max(initial=-np.inf)
    exponent = _LAG_STEPS - ways["log_mass"].max(initial=-math.inf)
    return Guide(templates, gates, likeliest, exponent)


def _gates_of(patches: Table) -> Table:
    """Joins the patches that matter into a few, with about equal shares of the root of the mass.

    The root keeps gates narrow in the tails too, where a lucky particle may be heading.
    """
    leaves = patches[patches["matters"] & ~patches["halved"]]
    leaves = leaves[np.argsort(leaves["start"] + leaves["end"])]
    weight = np.exp(0.25 * (leaves["log_bound"] - leaves["log_bound"].max(initial=-np.inf)))
    share = (_GATES * (np.cumsum(weight) - 0.5 * weight) / max(weight.sum(), 1)).astype(int)
    firsts = np.flatnonzero(np.diff(share + _GATES * leaves["stretch"], prepend=-1))
    gates = leaves[firsts]
    for name, join in (
        ("start", np.minimum),
        ("near", np.minimum),
        ("end", np.maximum),
        ("far", np.maximum),
    ):
        gates[name] = join.reduceat(leaves[name], firsts)
    return gates
