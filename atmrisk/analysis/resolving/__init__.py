"""Chooses delays and levels for flights, so that their pairs meet a target at the least cost.

`freedom` says what each flight may do. `curves` holds each pair's probability by lag and levels,
from `lag_sets` or from `sampled`. A `puzzle` weighs those against a `goal`, and `solving` chooses,
with `first_come`, `annealing` and `program`. `checking` then tests the choice with fresh samples.
`run` takes these steps in turn, and `docs/theory/resolving.md` gives the reasons.
"""
