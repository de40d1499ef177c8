"""`sweep` runs one analysis at every point of a grid of parameters."""

import inspect
import itertools
import json
import math
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import Progress as Bar

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.execution import cluster
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.output import dataset, grid
from atmrisk.commands.assess import assess
from atmrisk.commands.resolve import resolve
from atmrisk.engine.running.parallel import child_seed, in_threads
from atmrisk.formats.loading import load

Analysis = Callable[..., xr.Dataset]
_Job = tuple[str, Scenario, dict[str, Any]]
"""A job is a point in words, its scenario, and its seed with any other arguments of its own."""
_OF_RESOLVE = "target", "rate", "delay", "levels", "level_cost"
"""A sweep of `resolve` hands parameters of these names to it."""
_MOST_POINTS = 100_000
"""Each point's scenario and result stay in memory to the end, at some tens of kB."""


def sweep(
    make: Callable[..., Scenario | Mapping[str, Any]] | Scenario,
    parameters: Mapping[str, Sequence[Any]],
    *,
    analysis: Analysis | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | bool = True,
    **options: Any,
) -> xr.Dataset:
    """Runs an analysis for every combination of some parameters, and joins the results.

    Args:
        make: A function that takes one value of each parameter, by name, and returns a `Scenario`
            or a dict for `load`. `encounter` is such a function. A sweep of `resolve` may take a
            `Scenario` instead.
        parameters: The values of each parameter. Its name becomes a dimension of the result.
        analysis: The function to run: `assess`, which is the default, or `size`, `space` or
            `resolve`. The last takes the parameters `target`, `rate`, `delay`, `levels` and
            `level_cost` itself, and `make` gets those only if it asks for them.
        seed: The seed that repeats the whole sweep. Each point gets an independent seed from it.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the points there.
        progress: Whether to show a bar in a terminal or a notebook, or a function as for `assess`.
        options: The analysis's arguments at each point, such as `zones`, `precision` or
            `time_limit`.

    Returns:
        A dataset of the analysis's variables for its zones, areas or targets, with the parameters
        as further dimensions. `seed` and `warnings` are those of each point. `report.heat_map`
        draws it.

    Raises:
        InputError: The grid is too large, or an argument or a point cannot be used. The message
            names the point.

    Examples:
        >>> import atmrisk
        >>> def passing(angle, miss):
        ...     return atmrisk.encounter(angle, miss=miss, uncertainty=["rnp1", "rvsm"])
        >>> grid = {"angle": [90, 180], "miss": [2, 4]}
        >>> swept = atmrisk.sweep(passing, grid, zones="collision", precision=0.1, seed=1)
        >>> swept.probability.dims
        ('angle', 'miss', 'zone')
    """
    study = Options(seed=seed, workers=workers).study()
    began = time.perf_counter()
    run = analysis or assess
    passed_on = _OF_RESOLVE if run is resolve else ()
    axes = _axes(parameters, passed_on)
    for name in options.keys() & axes.keys() & set(passed_on):
        raise InputError(f"{name}: it is both a parameter and an option; give it once")
    if "checkpoint" in options:
        raise InputError("checkpoint: a sweep keeps none; leave it out")
    points = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
    # All are made first, so that a bad point costs no simulation.
    jobs = [
        _job(make, point, passed_on, child_seed(study.seed, n)) for n, point in enumerate(points)
    ]
    results: dict[int, xr.Dataset] = {}
    with cluster.connected(scheduler) as client, _shown(progress) as tell:
        tell("Sweeping", 0, len(jobs))
        if client is None:
            together = min(study.workers, len(jobs))
            shared = run, options | {"workers": study.workers // together}
            done: Any = enumerate(in_threads(lambda job: _run(shared, job), jobs, together))
        else:
            done = cluster.spread(client, _run, (run, options | {"workers": 1}), jobs)
        for index, result in done:
            results[index] = result
            tell("Sweeping", len(results), len(jobs))
    swept = grid.joined([results[index] for index in range(len(jobs))], axes)
    recorded = json.loads(results[0].attrs["options"]) | {"analysis": results[0].attrs["kind"]}
    swept.attrs |= dataset.stamp(
        "sweep", study.seed, time.perf_counter() - began, recorded | {"parameters": list(axes)}
    )
    given = {"seed": study.seed, **options}
    words = "".join(f", {name}={value!r}" for name, value in given.items())
    if analysis is not None:
        words += f", analysis=atmrisk.{recorded['analysis']}"
    first = "scenario" if isinstance(make, Scenario) else getattr(make, "__name__", "make")
    swept.attrs["command"] = f"atmrisk.sweep({first}, {axes!r}{words})"
    return swept


def _axes(
    parameters: Mapping[str, Sequence[Any]], passed_on: Collection[str]
) -> dict[str, list[Any]]:
    """Returns each parameter's values. It refuses a grid that is too large before building it."""
    if isinstance(parameters, Mapping):
        parameters = {name: _not_endless(name, values) for name, values in parameters.items()}
    axes = grid.axes_of(parameters, passed_on)
    count = math.prod(map(len, axes.values()))
    if count > _MOST_POINTS:
        sizes = " by ".join(f"{len(values):,} of {name}" for name, values in axes.items())
        raise InputError(
            f"parameters: {sizes} make {count:,} points, and a sweep takes {_MOST_POINTS:,}; "
            "give fewer values"
        )
    return axes


def _not_endless(name: str, values: Any) -> Any:
    """Returns the values as a list, and refuses too many without reading them all.

    What is no list of values is passed on, for `axes_of` to refuse.
    """
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        return values
    plain = values.values if isinstance(values, xr.DataArray) else values
    first = list(itertools.islice(plain, _MOST_POINTS + 1))
    if len(first) > _MOST_POINTS:
        raise InputError(f"{name}: a sweep takes {_MOST_POINTS:,} points; give fewer values")
    return first


@contextmanager
def _naming(point: str) -> Iterator[None]:
    """Puts the point in front of the message of an `InputError` that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"at {point}: {error}") from None


def _job(make: Any, point: dict[str, Any], passed_on: Collection[str], seed: int) -> _Job:
    words = ", ".join(f"{name}={value!r}" for name, value in point.items())
    with _naming(words):
        made = _made(make, point, passed_on)
        scenario = made if isinstance(made, Scenario) else load(made)
    return words, scenario, {"seed": seed} | {key: point[key] for key in passed_on if key in point}


def _made(make: Any, point: dict[str, Any], passed_on: Collection[str]) -> Any:
    others = {name: value for name, value in point.items() if name not in passed_on}
    if not isinstance(make, Scenario):
        asked = inspect.signature(make).parameters if passed_on else {}
        return make(
            **others, **{key: point[key] for key in passed_on if key in point and key in asked}
        )
    for name in others:
        raise InputError(
            f"{name}: one scenario cannot vary with it; give a function that makes one"
        )
    return make


def _run(shared: tuple[Analysis, dict[str, Any]], job: _Job) -> xr.Dataset:
    analysis, options = shared
    point, scenario, its_own = job
    with _naming(point):
        return grid.totals(analysis(scenario, **its_own, **options))


@contextmanager
def _shown(progress: Progress | bool) -> Iterator[Progress]:
    """Gives the function to tell of progress: the user's, or one that moves a bar."""
    if not isinstance(progress, bool | np.bool_ | None):
        yield progress
        return
    # A notebook shows a terminal's bar too, and so needs no widgets.
    in_notebook = Console().is_jupyter
    console = Console(stderr=True, force_jupyter=False, force_terminal=in_notebook or None)
    is_hidden = not (progress and console.is_terminal)
    with Bar(
        console=console, disable=is_hidden, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task("Sweeping")
        yield lambda _, done, total: bar.update(task, completed=done, total=total)
