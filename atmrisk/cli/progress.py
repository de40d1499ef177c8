"""Shows a progress bar on standard error, and explains why a first run is slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from atmrisk.cli.console import console
from atmrisk.report.wording import printable


class _CompileNotice(event.Listener):
    """A listener that tells the user when Numba compiles, and counts the kernels on the bar."""

    def __init__(self, say: Callable[[str], None], update: Callable[[str, int, int], None]) -> None:
        self._say = say
        self._update = update
        self._count = 0

    def on_start(self, _: event.Event) -> None:
        if not self._count:
            self._say("Compiling kernels, once for this kind of job. That can take a minute.")
        self._count += 1
        self._update("Compiling kernels", self._count, 0)

    def on_end(self, _: event.Event) -> None:
        """Does nothing, but Numba requires the method."""


@contextmanager
def shown() -> Iterator[Callable[[str, int, int], None]]:
    """Shows a bar, and gives the function that moves it: `(stage, done, total)`."""
    terminal = console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=terminal,
        transient=True,
        disable=not terminal.is_terminal,
    )
    task = bar.add_task("Preparing", total=None)

    def update(stage: str, done: int, total: int) -> None:
        bar.update(task, description=printable(stage), completed=done, total=total or None)

    with bar, event.install_listener("numba:compile", _CompileNotice(terminal.print, update)):
        yield update
