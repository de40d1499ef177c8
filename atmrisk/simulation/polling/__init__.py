"""Draws samples of many pairs in one call, for sums over traffic.

`loop` has the kernel, and `picks` says which fleets it serves and calls it. The analysis decides
which pairs are drawn, and how often. "Polls" in `docs/theory/many-pairs.md` has the method.
"""
