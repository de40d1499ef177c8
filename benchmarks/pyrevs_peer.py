"""Adaptive splitting on a user-written diffusion, beside pyREVS's TAMS on the same Euler chain.

`dX = -dt + dW` reaches 3 before time 5, in steps of 0.05, with the state itself as the score.
"""

import argparse
import contextlib
import math
import tempfile
from pathlib import Path

import numpy as np
from pyrevs.core import ForwardModelBaseClass, Snapshot
from pyrevs.sampler import build_sampler

from atmrisk import engine
from benchmarks.cost import HEADING, measure, row

# Before Python 3.11.9, calling a subscripted frozen dataclass with slots raises a TypeError.
Snapshot.__class_getitem__ = classmethod(lambda cls, _: cls)

LEVEL, HORIZON, STEP = 3.0, 5.0, 0.05
SETTINGS = f"""
[sampler]
strategy = "ams"
[runtime]
loglevel = "ERROR"
plot_diagnostics = false
[ams]
ntrajectories = 50
nsplititer = 100000
variant = "tams"
end_time = {HORIZON}
[trajectory]
step_size = {STEP}
targetscore = 1.0
[runner]
type = "asyncio"
nworkers = 1
"""


class Drifted(ForwardModelBaseClass):
    def _init_model(self, m_id, params):
        self._x, self._rng = 0.0, np.random.default_rng()

    def _advance(self, step, time, dt, noise, need_end_state):
        self._x += -dt + math.sqrt(dt) * noise
        return dt

    def get_current_state(self):
        return self._x

    def set_current_state(self, state):
        self._x = state

    def score(self):
        return self._x / LEVEL

    def make_noise(self):
        return self._rng.standard_normal()


def peer(seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("input.toml").write_text(SETTINGS)
        sampler = build_sampler(Drifted, ["-i", "input.toml"])
        sampler.run()
        return sampler.database.get_event_probability()


def ours(seed: int) -> float:
    times = np.linspace(0, HORIZON, round(HORIZON / STEP) + 1)
    process = engine.Diffusion(0.0, lambda x, t: -1.0, lambda x, t: 1.0, times)
    problem = engine.Problem(process, lambda x, t: x, LEVEL)
    return engine.estimate(problem, engine.Splitting(), samples=4, seed=seed, workers=1).probability


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="of pyREVS")
    theirs, own = measure(peer, range(parser.parse_args().runs)), measure(ours, range(100))
    print(HEADING, row("atmrisk `Splitting()`", own), row("pyREVS TAMS", theirs), sep="\n")
    print(f"\n{theirs.to_one_percent / own.to_one_percent:,.0f} times cheaper.")


if __name__ == "__main__":
    main()
