"""The zones with a tau, from their definitions in `docs/guides/scenarios.md`."""

import numpy as np

TOPS = [1000, 2350, 5000, 10_000, 20_000, 42_000]
LAYERS = {
    "tcas-ta": (
        [0.3, 0.33, 0.48, 0.75, 1, 1.3, 1.3],
        [850] * 6 + [1200],
        [20, 25, 30, 40, 45, 48, 48],
    ),
    "tcas-ra": (
        [0, 0.2, 0.35, 0.55, 0.8, 1.1, 1.1],
        [0, 600, 600, 600, 600, 700, 800],
        [0, 15, 20, 25, 30, 35, 35],
    ),
    "well-clear": ([4000 * 0.3048 / 1852] * 7, [450] * 7, [35] * 7),
}


def horizontally(position, velocity, size, tau, needs_a_close_miss=True):
    closing = (position * np.conj(velocity)).real
    with np.errstate(divide="ignore", invalid="ignore"):
        is_soon = (closing < 0) & ((size**2 - abs(position) ** 2) / closing < tau)
        miss = abs((position * np.conj(velocity)).imag / abs(velocity))
    return (abs(position) < size) | (is_soon & ((miss < size) | (not needs_a_close_miss)))


def inside(zone, position, velocity, height, climb, altitude):
    """`altitude` is that of the higher plan."""
    size, half_height, seconds = (
        np.array(each)[np.searchsorted(TOPS, altitude)] for each in LAYERS[zone]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        meets = (-height / climb >= 0) & (-height / climb <= seconds / 60) & (zone != "well-clear")
    level = (abs(height) < half_height) | meets
    return level & horizontally(position, velocity, size, seconds / 60, zone != "tcas-ta")
