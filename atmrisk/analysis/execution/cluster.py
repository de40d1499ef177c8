"""Runs batches of jobs on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from atmrisk._version import __version__
from atmrisk.airspace.errors import InputError

_PATIENCE = 10


def _version() -> str:
    return __version__


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address. Anything else is passed on as it is."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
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
