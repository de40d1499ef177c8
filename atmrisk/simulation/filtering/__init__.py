"""The risk of the time that is left, given noisy reports of positions up to now.

Gaussian errors are a `linear` process, so a `kalman` filter gives their law now. From there
`anchors` aims whole paths at the zone. "Given reports" in `docs/theory/estimator.md` has the
formulas.
"""
