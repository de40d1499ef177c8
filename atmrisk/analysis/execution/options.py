"""Bundles the options that all analyses share, checks them, and makes them into a `Study`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

from atmrisk import engine
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.scope import Scope, scope_of
from atmrisk.analysis.execution.study import METHODS, Progress, Study
from atmrisk.engine import Method
from atmrisk.engine.running.parallel import core_count, fresh_seed
from atmrisk.simulation.stepping.scores import Guidance, OwnScore, Score, ScoreFunction


@dataclass(frozen=True)
class Options:
    """The shared options, as the user gave them. `assess` describes each."""

    pair: Sequence[str] | None = None
    aircraft: str | None = None
    method: str | Method = "auto"
    score: str | ScoreFunction | None = None
    precision: float = 0.02
    time_limit: float | str | None = None
    seed: int | None = None
    workers: int | None = None
    scheduler: Any = None
    progress: Progress | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Picks the options from all the arguments of an analysis."""
        names = {each.name for each in fields(cls)} & arguments.keys()
        return cls(**{name: arguments[name] for name in names})

    @property
    def subject(self) -> dict[str, Any]:
        """Returns whose risk is studied, as a result records it."""
        return {"pair": self.pair and list(self.pair), "aircraft": self.aircraft}

    def scope(self, scenario: Scenario, zones: Sequence[Zone] = ()) -> Scope:
        return scope_of(scenario, self.pair, self.aircraft, zones)

    def study(self) -> Study:
        """Checks the options, and returns a study whose time limit runs once it is `started`."""
        method = self._method()
        self._check_numbers()
        study = Study(
            method,
            score_from(self.score),
            float(self.precision),
            None if self.time_limit is None else _seconds(self.time_limit),
            fresh_seed() if self.seed is None else int(self.seed),
            int(self.workers or core_count()),
            self.progress,
            client=self.scheduler,
        )
        if self.score is not None and not study.moves_particles:
            raise InputError(
                f"method {study.method_name} uses no score; leave the score out, or use splitting"
            )
        if isinstance(method, engine.Importance) and study.score is not Score.COMMITTOR:
            raise InputError(
                "method importance takes its drift from the committor; leave the score out"
            )
        return study

    def _method(self) -> Method:
        if not isinstance(self.method, str):
            return self.method
        name = self.method
        if name not in METHODS:
            raise InputError(f"there is no method {name!r}; {suggestion(name, METHODS)}")
        if name == "splitting" and self.score in (None, Score.COMMITTOR):
            return engine.Splitting(truncated=True)
        return METHODS[name]()

    def _check_numbers(self) -> None:
        precision = self.precision
        seed = self.seed
        workers = self.workers
        if not (isinstance(precision, Real) and 1e-4 <= precision <= 0.5):
            raise InputError(
                f"precision: {precision!r} is not from 0.0001 to 0.5; "
                "it is a relative standard error, so that 0.02 means 2%"
            )
        if seed is not None and not (isinstance(seed, Integral) and 0 <= seed < 2**63):
            raise InputError(f"seed: {seed!r} is not a whole number from 0 to 2**63 - 1")
        if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= 1024):
            raise InputError(f"workers: {workers!r} is not a whole number from 1 to 1024")


def score_from(score: str | ScoreFunction | None) -> Guidance:
    if callable(score):
        return OwnScore(score)
    if score is not None and score not in tuple(Score):
        raise InputError(f"there is no score {score!r}; {suggestion(str(score), Score)}")
    return Score(score or Score.COMMITTOR)


def _seconds(time_limit: float | str) -> float:
    try:
        seconds = units.SECONDS.parse(time_limit)
    except ValueError as error:
        raise InputError(f"time limit: {error}") from None
    if seconds <= 0:
        raise InputError(f"time limit: {time_limit!r} must be above 0 seconds")
    return seconds
