"""Laws of noise as rising functions of standard Gaussians, so that one proposal serves them all."""

from collections.abc import Callable

import numpy as np
from scipy import special

from atmrisk.engine import noise
from atmrisk.engine.noise import Array, Noise

Transform = Callable[[Array], Array]


def from_normals(law: Noise) -> Transform | None:
    """Returns the function that turns standard Gaussians into noise of this law.

    A law whose columns are not independent, or that is not built in, has none.
    """
    match law:
        case noise.Gaussian():
            return lambda normals: normals
        case noise.Uniform():
            return lambda normals: special.ndtr(normals).clip(1e-308, np.nextafter(1, 0))
        case noise.Bernoulli():
            return lambda normals: 1.0 * (special.ndtr(-normals) < law.chance)
        case noise.Gamma():
            return lambda normals: _gamma(law.shape, normals) / law.rate
        case noise.Poisson():
            return _poisson(law.mean)
        case noise.Partial() | noise.Randomised():
            return from_normals(law.law)
        case noise.Joint():
            return _side_by_side(law)
    return None


def _gamma(shape: float, normals: Array) -> Array:
    if shape == 1:
        return -special.log_ndtr(-normals)
    tail = special.ndtr(-abs(normals)).clip(min=1e-308)
    return np.where(
        normals > 0, special.gammainccinv(shape, tail), special.gammaincinv(shape, tail)
    )


def _poisson(mean: float) -> Transform:
    counts = np.arange(int(mean + 40 * mean**0.5 + 200))
    below = special.pdtr(counts, mean)
    above = special.pdtrc(counts, mean)
    edges = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    return lambda normals: np.searchsorted(edges, normals).astype(float)


def _side_by_side(law: noise.Joint) -> Transform | None:
    transforms = []
    for part in law.parts:
        of_part = from_normals(part)
        if of_part is None:
            return None
        transforms.append(of_part)
    ends = np.cumsum([part.size for part in law.parts])[:-1]

    def transform(normals: Array) -> Array:
        blocks = zip(transforms, np.split(normals, ends, axis=-1), strict=True)
        return np.concatenate([of_part(block) for of_part, block in blocks], axis=-1)

    return transform
