"""Runs batches of jobs on a Dask cluster."""

import pickle
import queue
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from atmrisk._version import __version__
from atmrisk.airspace.inputs.errors import InputError

_PATIENCE = 10
"""A run waits so many seconds for the scheduler, and between its checks that a worker is left."""
_LONGEST_RESTART = 600
"""For so many seconds a run waits when its cluster has lost every worker."""


def _version() -> str:
    return __version__


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Yields a client for an address. Anything else is passed on as it is."""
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
    """Runs `work(shared, batch)` for each batch, and yields its index and outcome as it finishes.

    Dask repeats the batches of a worker that dies.
    """
    from distributed import KilledWorker
    from distributed.protocol.pickle import dumps

    if not batches:
        return
    # Scattered data would die with the workers that hold it. The scheduler itself keeps a task's
    # arguments, and so can send them again. Dask's warning about their size advises scattering.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        everywhere = client.submit(pickle.loads, dumps(shared), pure=False)
    futures = {
        client.submit(work, everywhere, batch, pure=False): index
        for index, batch in enumerate(batches)
    }
    try:
        for future in _as_finished(client, list(futures)):
            yield futures[future], future.result()
    except KilledWorker:
        raise InputError(
            "scheduler: its workers died again and again on one job; give them more memory"
        ) from None
    except CancelledError:
        raise InputError("scheduler: it has stopped, or has dropped the jobs; run again") from None
    finally:
        client.cancel([everywhere, *futures])


def _as_finished(client: Any, futures: Sequence[Any]) -> Iterator[Any]:
    """Yields the futures as they finish.

    Dask's `as_completed` would wait for ever for a worker that never comes back.
    """
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        try:
            future = finished.get(timeout=_PATIENCE)
        except queue.Empty:
            _await_a_worker(client)
        else:
            left -= 1
            yield future


def _await_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_LONGEST_RESTART)
    except OSError:
        raise InputError(
            "scheduler: it has lost all its workers; start one, and run again"
        ) from None
