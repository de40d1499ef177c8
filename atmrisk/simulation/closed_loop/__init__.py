"""Estimates the risk that is left when aircraft fly in closed loop.

The package `alerts` finds the pairs that a manoeuvre can affect, and who can cause one. A `group`
holds those aircraft and its `strata`, which are events of the open-loop errors, each with an
anchored sampler. `flying` draws and flies batches, and the `pilot` fits a `law` for the strata and
for the Gaussians that decide what the barriers do. `docs/theory/mitigated-risk.md` has the
formulas.
"""
