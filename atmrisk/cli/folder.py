"""The output folder, which holds the files of one run beside whatever is the user's.

A file may be replaced or removed only if a command wrote it, nobody has changed it since, and the
present command has not read it. `result.nc` and `report.html` show the first two by a checksum
inside them. The other outputs have no room for one, so a hidden list holds theirs.
"""

import hashlib
import itertools
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.cli.console import tell
from atmrisk.formats import checksum, read_log
from atmrisk.formats.files import replacing, unwritable

RESULT = "result.nc"
REPORT = "report.html"
BY_A_COMMAND = "Saved by a command, which a later run may replace."
"""This comment in a result file tells it from one that the user has saved from Python."""
_LIST = ".atmrisk-outputs.json"


class _Listed(NamedTuple):
    """What the hidden list holds about one output."""

    sha256: str
    exported_from: str
    """This names the results that an export shows. It is empty for the files that go with a run."""


def signed(page: bytes) -> bytes:
    """Returns a page with its checksum added, as a last line that no browser shows."""
    return page + f"\n<!-- sha256 {hashlib.sha256(page).hexdigest()} -->\n".encode()


class Folder:
    """The output folder, as one command writes to it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._listed = _read_list(path / _LIST)
        self._removed: list[Path] = []

    def write(self, name: str, content: bytes, exported_from: str = "") -> Path:
        def write(path: Path) -> None:
            with replacing(path) as draft:
                draft.write_bytes(content)

        return self.write_with(name, write, exported_from)

    def write_with(self, name: str, write: Callable[[Path], None], exported_from: str = "") -> Path:
        """Has `write` make the file of this name, records its checksum, and returns its path.

        `write` takes the path, and must leave a whole file there or none.
        """
        path = self.path / name
        try:
            with self._room_for(name):
                write(path)
            if name not in (RESULT, REPORT):
                sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
                self._listed[name] = _Listed(sha256, exported_from)
                self._write_list()
        except OSError as error:
            raise unwritable(path, error) from None
        return path

    def clear_earlier_run(self) -> None:
        """Removes the report and the listed outputs of an earlier run.

        Call it once the new result is saved, and before writing the files that go with that.
        """
        self._clear([REPORT, *self._listed])

    def clear_exports_but(self, exported_from: str) -> None:
        """Removes the exports of other results, which a new report makes stale.

        Results and scenarios stay.
        """
        current = ("", exported_from)
        listed = self._listed.items()
        self._clear([name for name, each in listed if each.exported_from not in current])

    def tell_removed(self) -> None:
        """Names the files that are gone, and that the command has not written anew."""
        if gone := [str(path) for path in self._removed if not path.exists()]:
            tell(f"Removed the output of an earlier run: {', '.join(gone)}")

    def _clear(self, names: list[str]) -> None:
        """Removes these files, except those that are the user's or that this command read."""
        for name in names:
            path = self.path / name
            if read_log.has(path):
                continue
            if self._is_the_users(name):
                tell(f"{path} is not from this run. It stays, since it may hold your changes.")
            elif path.is_file():
                self._remove(path)
            if not path.exists():
                self._listed.pop(name, None)
        # A list that is out of date does no harm, since each file is checked against it.
        with suppress(InputError, OSError):
            self._write_list()

    def _remove(self, path: Path) -> None:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            tell(f"{path} is from an earlier run, and cannot be removed ({error.strerror}).")
            return
        self._removed.append(path)
        if path.parent != self.path:
            # This fails for as long as the folder of tables holds anything.
            with suppress(OSError):
                path.parent.rmdir()

    @contextmanager
    def _room_for(self, name: str) -> Iterator[None]:
        """Renames a file that must not be lost, and gives its name back if the writing fails."""
        path = self.path / name
        if not (read_log.has(path) or self._is_the_users(name)):
            yield
            return
        reason = "this run read it" if read_log.has(path) else "it may hold your changes"
        names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
        unused = next(each for each in names if not os.path.lexists(each))
        kept = path.rename(unused)
        try:
            yield
        except BaseException:
            kept.replace(path)
            raise
        tell(f"The earlier {path} is now {kept}, since {reason}.")

    def _is_the_users(self, name: str) -> bool:
        """Says whether the file may hold the user's work, so that it must be kept.

        One look at the file decides, since another command may be replacing it meanwhile.
        """
        path = self.path / name
        try:
            if path.is_symlink():
                return True
            return path.is_file() and not self._is_as_written(name, path.read_bytes())
        except FileNotFoundError:
            return False
        except OSError:
            return True

    def _is_as_written(self, name: str, content: bytes) -> bool:
        if name == RESULT:
            return BY_A_COMMAND.encode() in content and checksum.matches(content)
        if name == REPORT:
            return content == signed(content[: -len(signed(b""))])
        listed = self._listed.get(name)
        return listed is not None and listed.sha256 == hashlib.sha256(content).hexdigest()

    def _write_list(self) -> None:
        if not self._listed:
            (self.path / _LIST).unlink(missing_ok=True)
            return
        entries = {name: each._asdict() for name, each in self._listed.items()}
        with replacing(self.path / _LIST) as draft:
            draft.write_text(json.dumps(entries, indent=1), encoding="utf-8")


def _read_list(path: Path) -> dict[str, _Listed]:
    """Reads the hidden list of outputs.

    A missing or damaged list vouches for no file, and no list vouches for one outside its folder.
    """
    try:
        listed = {name: _Listed(**each) for name, each in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
    return {
        name: each
        for name, each in listed.items()
        if not Path(name).anchor and ".." not in Path(name).parts
    }
