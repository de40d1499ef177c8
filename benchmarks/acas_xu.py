"""The closed loop of an early ACAS Xu prototype, written as a user's own model.

Bak and Tran (2022) found 1,707 failures in 150 million runs. The networks are not part of the
project: `ATMRISK_AVOIDANCE` names a folder that holds them in `acas-xu`.
"""

import argparse
import gzip
import os
import time
from pathlib import Path

import numpy as np

from atmrisk import engine

PUBLISHED, PUBLISHED_ERROR = 1.138e-5, 0.024
_TURNS = np.radians([0, 1.5, -1.5, 3, -3])
_SEEN, _TOO_NEAR = 60_760, 500


def read_network(path):
    """The means and the ranges of its inputs, and its layers."""
    with gzip.open(path, "rt") as file:
        lines = [line.strip(", \n").split(",") for line in file if not line.startswith("//")]
    rows, layers = iter(np.array(line, np.float32) for line in lines[7:]), []
    for size in map(int, lines[1][1:]):
        weights = np.array([next(rows) for _ in range(size)])
        layers.append((weights.T.copy(), np.concatenate([next(rows) for _ in range(size)])))
    return np.array(lines[5][:5], float), np.array(lines[6][:5], float), layers


def advice(network, inputs):
    means, ranges, layers = network
    values = ((inputs - means) / ranges).astype(np.float32)
    for weights, biases in layers[:-1]:
        values = values @ weights
        values += biases
        np.maximum(values, 0, out=values)
    return (values @ layers[-1][0] + layers[-1][1]).argmin(axis=1)


def least_range(networks, uniforms):
    """In ft, at whole seconds. Vectors are complex, in the own aircraft's frame."""
    distance, bearing, heading, own, other = uniforms.T
    place = (_SEEN + 2400 * distance) * np.exp(2j * np.pi * bearing)
    course, own, other = np.exp(2j * np.pi * heading), 100 + 1100 * own, 1200 * other
    least, rows, advised = abs(place), np.arange(len(place)), np.zeros(len(place), int)
    turns = np.exp(-1j * _TURNS)
    arcs = np.exp(0.5j * _TURNS) * np.sinc(_TURNS / (2 * np.pi))
    for _ in range(150):
        before = abs(place)
        inputs = np.column_stack([before, np.angle(place), np.angle(course), own, other])
        last, advised = advised, np.zeros_like(advised)
        for number, network in enumerate(networks):
            if (asked := (last == number) & (before <= _SEEN)).any():
                advised[asked] = advice(network, inputs[asked])
        place = (place + other * course - own * arcs[advised]) * turns[advised]
        course = course * turns[advised]
        least[rows] = np.minimum(least[rows], abs(place))
        going = (abs(place) <= before) & (abs(place) >= _TOO_NEAR)
        if not going.any():
            break
        rows, place, course, own, other, advised = (
            each[going] for each in (rows, place, course, own, other, advised)
        )
    return least


def problem():
    folder = Path(os.environ["ATMRISK_AVOIDANCE"], "acas-xu")
    paths = (folder / f"ACASXU_run2a_{last}_1_batch_2000.nnet.gz" for last in range(1, 6))
    networks = list(map(read_network, paths))
    process = engine.Chain(lambda noise: least_range(networks, noise), noise=engine.Uniform(5))
    return engine.Problem(process, score=lambda least, time: -least, level=-_TOO_NEAR)


def _timed(*arguments, **options):
    began = time.process_time()
    return engine.estimate(*arguments, workers=1, **options), time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(5))
    loop = problem()
    _, seconds = _timed(loop, engine.MonteCarlo(), samples=300_000, seed=0)
    each_path = seconds / 300_000
    print(f"Plain Monte Carlo: {1e6 * each_path:.1f} core-µs a path")
    for seed in parser.parse_args().seeds:
        result, seconds = _timed(loop, precision=0.05, seed=seed)
        plain = each_path / (PUBLISHED * result.relative_error**2)
        print(
            f"| {seed} | {result.probability:.3g} ({result.lower:.3g} to {result.upper:.3g}) | "
            f"{result.status} | {seconds:.0f} | {plain:.0f} | {plain / seconds:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
