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
    """Draws weighted paths given the event (Cérou et al. 2006, section 4).

    Args:
        problem: The process and the event.
        method: A method with particles; `Splitting()` by default.
        runs: The count of independent runs.
        paths_per_run: The most paths that are kept of each run.
        seed: One seed gives the same paths.

    Returns:
        `state` over `path` and `time`, which is not a number after the hit, and over `path` the
        `hit_time`, the `run` and a `weight`. The weights add up to 1, so that the expectation of
        any function of the path is its weighted sum. Paths of one run share their early parts:
        judge errors by the spread between runs.

    Examples:
        A walk that ends above 8 is a little above 4 halfway.

        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=8, at_end=True)
        >>> paths = engine.genealogy(problem, engine.Shaking(200), runs=4, seed=1)
        >>> bool(4 < (paths.weight * paths.state.sel(time=4)).sum() < 5)
        True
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
