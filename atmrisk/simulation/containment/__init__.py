"""Samples of one flight that leaves the volume around its own plan.

A sample first chooses its `latents`, then draws its Gaussian errors at one of the `anchors`, and
last lets the `search` follow the path in continuous time. `docs/theory/containment.md` has the
formulas.
"""
