"""Paths given the event, traced back through the ancestors of the particles that hit."""

import numpy as np
import xarray as xr

from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.particles.method import ParticleMethod
from atmrisk.engine.particles.mover import Lineage, Mover
from atmrisk.engine.particles.population import log_sum
from atmrisk.engine.problem import Problem
from atmrisk.engine.running.parallel import child_seed, fresh_seed


def genealogy(
    problem: Problem,
    method: ParticleMethod | None = None,
    *,
    runs: int = 16,
    paths_per_run: int = 50,
    seed: int | None = None,
) -> xr.Dataset:
    """Weighted paths given the event (Cérou et al. 2006, section 4).

    Returns:
        `state` over `path` and `time`, which is not a number after the hit, and over `path` the
        `hit_time`, the `run` and a `weight`. The weights add up to 1, so that the expectation of
        any function of the path is its weighted sum. Paths of one run share their early parts:
        judge errors by the spread between runs.
    """
    seed = fresh_seed() if seed is None else seed
    tuned = (method or Splitting()).tuned(Mover(problem, np.random.default_rng(seed)))
    times = problem.process.times
    found = []
    for run in range(runs):
        lineage = Lineage()
        rng = np.random.default_rng(child_seed(seed, run))
        hits = tuned.paid_run(Mover(problem, rng, lineage=lineage)).hits
        if len(hits) > paths_per_run:
            hits = hits.renewed(paths_per_run, rng)
        paths = lineage.trace(hits, len(times))
        found.append((paths, hits.steps, hits.log_weight, np.full(len(hits), run)))
    states, steps, log_weights, run_of = map(np.concatenate, zip(*found, strict=True))
    length = steps.max(initial=0) + 1
    dims = ("path", "time", *(f"axis_{axis}" for axis in range(states.ndim - 2)))
    return xr.Dataset(
        {
            "state": (dims, states[:, :length]),
            "hit_time": ("path", times[steps]),
            "run": ("path", run_of),
            "weight": ("path", np.exp(log_weights - log_sum(log_weights))),
        },
        coords={"time": times[:length]},
        attrs={"seed": seed},
    )
