"""Holds the settings of a run, and shares out cores and time among its jobs."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atmrisk import engine
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.analysis.estimation.doubt import PARTICLES_AND_LATENTS, distrusted, with_unseen
from atmrisk.analysis.execution import cluster
from atmrisk.analysis.execution.checkpoint import Checkpoint, Outcome, portable, source_digest
from atmrisk.analysis.execution.score_check import ScoreCheck, needs_a_check
from atmrisk.engine import Auto, Method, MonteCarlo, Result
from atmrisk.engine.methods.shaking import Shaker
from atmrisk.engine.particles.method import UnsuitedError
from atmrisk.engine.result import MORE_TIME
from atmrisk.engine.running.clock import Deadline, cut_off_at
from atmrisk.engine.running.parallel import in_threads
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.problems import problem_for
from atmrisk.simulation.stepping.scores import Guidance, Score

METHODS: dict[str, Callable[[], Method]] = {
    "auto": Auto,
    "monte-carlo": MonteCarlo,
    "splitting": engine.Splitting,
    "fixed-splitting": engine.FixedSplitting,
    "i2s": engine.I2S,
    "wr": engine.WeightedRedistribution,
    "islands": engine.Islands,
    "importance": engine.Importance,
    "branching": engine.Branching,
    "restart": engine.Restart,
    "shaking": engine.Shaking,
    "pop": engine.ParallelOnePath,
}

_FOR_A_PILOT = 0.5
"""A pilot that can go on refining stops after this share of its job's time."""
_LEAST_BATCHES = 64
"""Jobs are batched only if they fill so many batches. More balance the cores, and cost overhead."""
_LARGEST_BATCH = 128
"""A batch has at most so many jobs, which limits what an interrupted run loses."""
_BATCHES_PER_CORE = 4
"""From so many batches for each core, they run side by side. Fewer would leave cores idle."""
_GRACE = 0.4
"""Work without which there is no answer, such as the bounds, may end so many seconds late."""
_SHORTEST_TURN = 0.02
"""While time is left, a job gets at least so many seconds, so that it can draw some samples."""

Progress = Callable[[str, int, int], None]
"""A callback gets the stage, its count of finished jobs, and their total, or 0 if unknown."""


class Share(NamedTuple):
    """The cores and the seconds that one job may use."""

    workers: int
    time_limit: float | None


Work = Callable[[Any, "Study", Any, Share], Outcome]
"""The work of a job takes what all jobs share, the study, a task and its share. It must pickle."""


@dataclass(frozen=True)
class Study:
    """The checked settings of a run. A stage that needs other settings works on a copy."""

    method: Method
    score: Guidance
    precision: float
    time_limit: float | None
    seed: int
    workers: int
    progress: Progress | None = None
    detailed: int = 20
    """So many of the riskiest pairs and aircraft of each zone get the full precision."""
    client: Any = None
    """This is a Dask client, if the jobs are to run on a cluster."""
    checkpoint: Checkpoint | None = None
    deadline: Deadline = Deadline()
    """The present stage must end by then."""
    end: Deadline = Deadline()
    """Even work without which there is no answer is cut off then."""

    @property
    def method_name(self) -> str:
        names = (name for name, kind in METHODS.items() if kind is type(self.method))
        return next(names, type(self.method).__name__)

    @property
    def is_auto(self) -> bool:
        return isinstance(self.method, Auto)

    @property
    def moves_particles(self) -> bool:
        return not isinstance(self.method, Auto | MonteCarlo)

    def resuming(
        self,
        folder: str | os.PathLike[str] | None,
        fingerprint: Callable[[str], str],
        decisive: Sequence[object],
    ) -> "Study":
        """Returns the study with a checkpoint in the folder, and with that checkpoint's seed.

        A run with a time limit gets none, and starts afresh. `decisive` is what decides the
        numbers, beside the inputs and this study's settings.
        """
        if folder is None or self.time_limit is not None:
            return self
        settings = [*decisive, self.method, self.score, self.precision, source_digest()]
        kept = Checkpoint(Path(folder), fingerprint(repr(settings)), self.seed)
        return replace(self, seed=kept.seed, checkpoint=kept)

    def started(self, spent: float = 0.0) -> "Study":
        """Returns the study with its time limit running, less the seconds that are `spent`."""
        deadline = Deadline.after(self.time_limit and self.time_limit - spent)
        return replace(self, deadline=deadline, end=Deadline(deadline.moment + _GRACE))

    def started_after_layout(self, seconds: float) -> "Study":
        """Starts the study once its flights have been laid out, which took so many seconds.

        Writing the result takes about as long again, so that is kept back too.
        """
        return self.started(2 * seconds)

    def as_auto(self) -> "Study":
        return replace(self, method=Auto(), score=Score.COMMITTOR)

    def estimate(self, encounters: Sequence[Encounter], share: Share, **options: Any) -> Result:
        """Estimates the chance that any of the pairs hits. `engine.estimate` takes the options."""
        is_guided = isinstance(self.method, engine.Importance) or self.score is not Score.COMMITTOR
        if is_guided and encounters[0].fleet.is_mitigated:
            what = "this method" if self.score is Score.COMMITTOR else f"the score {self.score}"
            raise UnsuitedError(f"{what} cannot take a mitigation; use auto or splitting")
        approach = Approach(
            self.score,
            whole_paths=isinstance(self.method, Shaker),
            seed=self.seed,
            patience=_FOR_A_PILOT * (share.time_limit or math.inf),
        )
        bound = min(math.fsum(each.rough_bound for each in encounters), 1.0)
        result = Result.unfinished(bound, f"the pair could not be set up in time; {MORE_TIME}")
        with cut_off_at(self.deadline):
            problem = problem_for(encounters, approach)
            if self.moves_particles and needs_a_check(self.score, encounters):
                check = ScoreCheck(encounters, [encounters[0].zone], self.seed)
                check.at(0)  # The run may use up all the time.
                problem = replace(problem, doubt=check.doubt)
            result = engine.estimate(problem, self.method, **options, **share._asdict())
        left_out = math.fsum(each.left_out for each in encounters)
        result = with_unseen(result, left_out, self.precision)
        return distrusted(result, self.doubt_about(encounters))

    def doubt_about(self, encounters: Sequence[Encounter]) -> str:
        """Returns a reason for distrust that no diagnostic of a run would show, if there is one."""
        is_unsure = self.moves_particles and any(each.has_latents for each in encounters)
        return PARTICLES_AND_LATENTS if is_unsure else ""

    def run(
        self,
        stage: str,
        work: Work[Outcome],
        shared: Any,
        tasks: Sequence[Any],
        costs: Sequence[float] = (),
    ) -> list[Outcome]:
        """Runs a job for each task, and returns the outcomes in the order of the tasks.

        Each job gets its cost's share of the time that is left when it begins. Batches that the
        checkpoint has are not run again.
        """
        size = min(max(len(tasks) // _LEAST_BATCHES, 1), _LARGEST_BATCH)
        costs = costs or [1.0] * len(tasks)
        costs_to_the_end = np.cumsum(costs[::-1])[::-1]
        shares = (np.array(costs) / costs_to_the_end).tolist()
        batches = [
            _Batch(tasks[first : first + size], shares[first : first + size])
            for first in range(0, len(tasks), size)
        ]
        keys = [self._key(batch) for batch in batches]
        done = [None if self.checkpoint is None else self.checkpoint.recall(key) for key in keys]
        missing = [index for index, results in enumerate(done) if results is None]
        count = len(tasks) - sum(len(batches[index].tasks) for index in missing)
        for index, results in self._finish(work, shared, [batches[index] for index in missing]):
            done[missing[index]] = results
            count += len(results)
            if self.checkpoint is not None:
                self.checkpoint.keep(keys[missing[index]], results)
            if self.progress:
                self.progress(stage, count, len(tasks))
        return [result for results in done for result in results or ()]

    def _key(self, batch: "_Batch") -> str:
        """Returns the name under which the checkpoint keeps a batch."""
        if self.checkpoint is None:
            return ""
        return hashlib.sha256(repr((self.seed, self.method, batch.tasks)).encode()).hexdigest()[:32]

    def _finish(
        self, work: Work[Any], shared: Any, batches: Sequence["_Batch"]
    ) -> Iterator[tuple[int, list[Any]]]:
        """Runs the batches on the cluster or in threads, and yields the outcomes by index."""
        bare = replace(self, progress=None, client=None, checkpoint=None)
        if self.client is not None:
            threads = sum(self.client.nthreads().values()) or 1
            return cluster.spread(
                self.client, _run_batch, (work, shared, bare, threads, 1), batches
            )
        # Many jobs get a core each; a few get all cores in turn.
        together = self.workers if len(batches) >= _BATCHES_PER_CORE * self.workers else 1
        run = partial(_run_batch, (work, shared, bare, together, self.workers // together))
        return enumerate(in_threads(run, batches, together))


class _Batch(NamedTuple):
    tasks: Sequence[Any]
    shares: Sequence[float]
    """Each is a task's cost over that of all tasks from it to the end of the stage."""


def _run_batch(setting: tuple[Work[Any], Any, Study, int, int], batch: _Batch) -> list[Any]:
    """Runs the jobs of a batch in turn, while `together` batches run side by side."""
    work, shared, study, together, workers = setting
    results = []
    for task, share in zip(*batch, strict=True):
        left = study.deadline.left
        limit = max(left * min(together * share, 1.0), min(left, _SHORTEST_TURN))
        time_limit = limit if limit < math.inf else None
        try:
            outcome = work(shared, study, task, Share(workers, time_limit))
        except UnsuitedError as error:
            raise InputError(f"method {study.method_name}: {error}") from None
        results.append(portable(outcome))
    return results
