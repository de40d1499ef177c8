"""Checks the options that all analyses share, and makes a `Study` of them."""

from numbers import Integral, Real

from atmrisk import engine
from atmrisk.airspace import units
from atmrisk.airspace.errors import InputError, suggestion
from atmrisk.analysis.execution.study import METHODS, Progress, Study
from atmrisk.engine import Method
from atmrisk.engine.parallel import core_count, fresh_seed
from atmrisk.simulation.stepping.scores import Score


def study_from(
    method: str | Method,
    score: str | None,
    precision: float,
    time_limit: float | str | None,
    seed: int | None,
    workers: int | None,
    progress: Progress | None,
) -> Study:
    if isinstance(method, str):
        if method not in METHODS:
            raise InputError(f"there is no method {method!r}; {suggestion(method, METHODS)}")
        guided = method == "splitting" and score in (None, Score.COMMITTOR)
        method = engine.Splitting(truncated=True) if guided else METHODS[method]()
    if not (isinstance(precision, Real) and 1e-4 <= precision <= 0.5):
        raise InputError(
            f"precision: {precision!r} is not from 0.0001 to 0.5; "
            "it is a relative standard error, so that 0.02 means 2%"
        )
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InputError(f"seed: {seed!r} is not a whole number from 0 to 2**63 - 1")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= 1024):
        raise InputError(f"workers: {workers!r} is not a whole number from 1 to 1024")
    if score is not None and score not in tuple(Score):
        raise InputError(f"there is no score {score!r}; {suggestion(score, Score)}")
    study = Study(
        method,
        Score(score or Score.COMMITTOR),
        float(precision),
        None if time_limit is None else _seconds(time_limit),
        fresh_seed() if seed is None else int(seed),
        int(workers or core_count()),
        progress,
    )
    if score is not None and not study.moves_particles:
        raise InputError(
            f"method {study.method_name} uses no score; leave the score out, or use splitting"
        )
    if isinstance(method, engine.Importance) and study.score is not Score.COMMITTOR:
        raise InputError(
            "method importance takes its drift from the committor; leave the score out"
        )
    return study


def _seconds(time_limit: float | str) -> float:
    try:
        seconds = units.SECONDS.parse(time_limit)
    except ValueError as error:
        raise InputError(f"time limit: {error}") from None
    if seconds <= 0:
        raise InputError(f"time limit: {time_limit!r} must be above 0 seconds")
    return seconds
