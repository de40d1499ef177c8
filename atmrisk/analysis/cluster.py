"""Runs batches of jobs on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from atmrisk._version import __version__
from atmrisk.airspace.errors import InputError

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_PATIENCE = 10


def _version() -> str:
    return __version__


def with_scheduler(analysis: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Turns a `scheduler` that is an address into a client, for the time of the call."""

    @wraps(analysis)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        if not isinstance(address := options.get("scheduler"), str):
            return analysis(*arguments, **options)
        with _connected(address) as options["scheduler"]:
            return analysis(*arguments, **options)

    return call


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; install atmrisk with ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: {error}; is `dask scheduler` running at {scheduler}?"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE)
            versions = set(client.run(_version).values())
        except (OSError, ImportError) as error:
            raise InputError(
                f"scheduler: no worker with atmrisk answers ({error}); "
                f"start `dask worker {scheduler}`"
            ) from None
        if versions != {__version__}:
            raise InputError(f"scheduler: its workers must all have atmrisk {__version__}")
        yield client


def spread(
    client: Any, work: Callable[..., Any], shared: Any, batches: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    """Each batch's index and outcome, as they finish. Dask repeats those of a worker that dies."""
    from distributed import as_completed

    if not batches:
        return
    (everywhere,) = client.scatter([shared], broadcast=True, hash=False)
    futures = {
        client.submit(work, everywhere, batch, pure=False): index
        for index, batch in enumerate(batches)
    }
    try:
        for future in as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
    finally:
        client.cancel(list(futures))
