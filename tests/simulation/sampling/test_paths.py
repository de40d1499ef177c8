"""The law of paths that are drawn knot by knot, in any order."""

import numpy as np
import pytest
from scipy.integrate import quad_vec

from atmrisk.simulation.fleet import Fleet
from tests.support import probes
from tests.support.build import scenario

TIMES = np.array([7.0, 1.0, 4.5, 3.0, 2.9, 9.0, 5.5, 5.501])
COUNT = 40_000
ROUTE = [{"east": 24, "north": 0}, {"east": 24, "north": 16}, {"east": 0, "north": 48}]
TURNS, AXES = [3.0, 5.0], [1, 1j, -0.6 + 0.8j]


def brownian_response(time, s):
    return np.sqrt(2 * max(s, 0)) * (s < time)


def navigation_response(time, s, tau=2.0):
    lag = np.maximum(time - s, 0)
    return 2 * tau**-1.5 * lag * np.exp(-lag / tau)


@pytest.mark.parametrize("sizes", [(1.0, 0.3), (0.0, 0.7), (0.5, 0.5)])
@pytest.mark.parametrize(
    ("source", "response"), [("brownian", brownian_response), ("navigation", navigation_response)]
)
def test_covariance_through_turns(source, response, sizes):
    flight = {"id": "A", "east": 0, "north": 0, "altitude": 0, "speed": 480, "route": ROUTE}
    errors = {source: {"along_track": sizes[0], "cross_track": sizes[1]}}
    fleet = Fleet(scenario(flight, uncertainty=errors, duration=10))
    drawn = probes.errors(fleet, 0, fleet.ground, TIMES, COUNT, own_frame=True).position

    def covariance_rate(s):
        axis = AXES[np.searchsorted(TURNS, s)]
        columns = np.outer(response(TIMES, s), [sizes[0] * axis, sizes[1] * 1j * axis])
        loadings = np.concatenate([columns.real, columns.imag])
        return loadings @ loadings.T

    truth, _ = quad_vec(covariance_rate, -60, 10, points=[0, *TURNS, *TIMES], epsabs=1e-11)
    values = np.concatenate([drawn.real, drawn.imag], axis=1)
    # Differences of neighbours show the fine structure, which the values alone would hide.
    order = np.concatenate([np.argsort(TIMES), len(TIMES) + np.argsort(TIMES)])
    for view in (np.eye(len(truth)), np.diff(np.eye(len(truth))[order], axis=0)):
        expected, seen = view @ truth @ view.T, values @ view.T
        variances = np.diag(expected).clip(min=1e-10)
        error = np.sqrt((np.outer(variances, variances) + expected**2) / COUNT)
        assert (abs(seen.T @ seen / COUNT - expected) <= 4.5 * error + 1e-10).all()
