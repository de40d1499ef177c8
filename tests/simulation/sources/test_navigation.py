import numba
import numpy as np

from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.sources.navigation_turns import covariance_over
from tests.support.build import plane, scenario

DIRECTIONS = np.exp(1j * np.linspace(0, np.pi, 90))


@numba.njit
def covariance(variances, legs, cell):
    return covariance_over(variances, 1.0, legs, 2, cell)


def test_the_covariance_of_a_cell_after_turns_covers_its_points_and_little_more():
    route = [{"east": 8, "north": 0}, {"east": 12, "north": 3}, {"east": 10, "north": 70}]
    turning = {"id": "A", "east": 0, "north": 0, "altitude": 35000, "speed": 480, "route": route}
    errors = {"navigation": {"along_track": 1, "correlation_time": 1}}
    legs = Fleet(scenario(turning, plane("B", 0, 0, 0), uncertainty=errors)).tables.legs
    rng = np.random.default_rng(1)

    def by_direction(variances, *cell):
        spread = covariance(variances, legs, Cell(*cell))
        return spread.mean + (spread.skew / DIRECTIONS**2).real

    for _ in range(200):
        variances, size = (*rng.permutation([1, rng.choice([0, 0.1])]), 0.0), rng.choice([0.01, 1])
        start, near = legs["start"][2] + rng.exponential(0.5), rng.exponential(1)
        whole = by_direction(variances, start, start + size, near, near + size)
        points = [start, near] + size * np.vstack([rng.random((20, 2)), [0, 1], [1, 1]])
        most = np.max([by_direction(variances, t, t, s, s) for t, s in points], axis=0)
        assert (most <= whole + 1e-9).all()
        assert size == 1 or (whole < 1.1 * most + 1e-3 * most.max()).all()
