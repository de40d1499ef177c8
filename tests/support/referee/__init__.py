"""A second opinion in plain NumPy, written from the manual. It imports nothing of atmrisk.

It takes the keys of a scenario file, with bare numbers, on the plane, for one pair and one zone or
for one flight and one convex area. Each aircraft has a route whose points all have a time.

A sample is drawn in two stages. `latents` are what holds for a whole flight: sizes, blunders,
shifts, speed errors and the wind. Given them, `noise` drives the remaining errors, which are
Gaussian. Each stage has an importance sampler of its own, which `estimate` joins.
"""

from tests.support.referee.estimate import Opinion, estimate

__all__ = ["Opinion", "estimate"]
