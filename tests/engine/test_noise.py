import numpy as np
import pytest
from scipy import stats

from atmrisk import engine

LAWS = {
    "gaussian": (engine.Gaussian(), stats.norm.mean()),
    "poisson": (engine.Poisson(3), 3),
    "gamma": (engine.Gamma(2.5, 0.5), 5),
    "uniform": (engine.Uniform(), 0.5),
    "bernoulli": (engine.Bernoulli(0.35), 0.35),
    "joint": (engine.Joint(engine.Poisson(2), engine.Uniform(2)), 3),
    "partial": (engine.Partial(engine.Gamma(1, size=3), 0.3), 3),
    "randomised": (
        engine.Randomised(engine.Uniform(), lambda rng, f: f * rng.random(f.shape)),
        0.5,
    ),
    "jumps": (engine.CompoundPoisson(2, engine.Gamma(3), slots=16), 6),
    "marks": (engine.CompoundPoisson(2, engine.Gamma(3), slots=16, shakes="marks"), 6),
}
COUNT = 40_000


def total(law, values):
    if isinstance(law, engine.CompoundPoisson):
        times, marks = law.unpack(values)
        values = np.where(np.isfinite(times), marks[..., 0], 0)
    return values.sum(axis=-1)


@pytest.mark.parametrize("name", LAWS)
def test_shaking_is_slight_and_reversible(name):
    (law, mean), rng = LAWS[name], np.random.default_rng(1)
    drawn = law.draw(rng, (COUNT,))
    old, new = total(law, drawn), total(law, law.shake(rng, drawn, np.full((COUNT, 1), 0.3)))
    assert 0.5 < np.corrcoef(old, new)[0, 1] < 0.99
    for zero in (old - mean, new - mean, new**2 - old**2, old * new**2 - new * old**2):
        assert abs(zero.mean()) <= 4 * zero.std() / COUNT**0.5


def test_too_many_jumps_are_never_dropped():
    with pytest.raises(ValueError, match="raise slots"):
        engine.CompoundPoisson(5, engine.Uniform(), slots=4).draw(np.random.default_rng(1), (99,))
