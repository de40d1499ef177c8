"""Pairs of tracks from encounter models, flown with and without barriers.

Every random choice that can be steered goes through a `Chooser` of `choices`, whose tilts the
`pilot` fits. "Risk ratios" in `docs/theory/mitigated-risk.md` has the formulas.
"""
