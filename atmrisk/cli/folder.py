"""The output folder, which holds the files of one run beside whatever is the user's.

A file may be replaced or removed only if a command wrote it, nobody has changed it since, and the
present command has not read it. `result.nc` and `report.html` show the first two by a checksum of
their own. The other outputs have no room for one, so a hidden list holds theirs.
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
"""The comment in a result file that tells it from one that the user has saved from Python."""
_LIST = ".atmrisk-outputs.json"


class _Listed(NamedTuple):
    sha256: str
    exported_from: str
    """Names the results that an export shows. It is empty for the files that go with a run."""


def signed(page: bytes) -> bytes:
    """A page with its checksum, as a last line that no browser shows."""
    return page + f"\n<!-- sha256 {hashlib.sha256(page).hexdigest()} -->\n".encode()


class Folder:
    """It serves one command."""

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
        """`write` takes the path, and must leave a whole file there or none."""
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
        """Call it once the new result is saved, and before the files that go with that."""
        self._clear([REPORT, *self._listed])

    def clear_exports_but(self, exported_from: str) -> None:
        """A new report makes the exports of other results stale, but no result and no scenario."""
        current = ("", exported_from)
        listed = self._listed.items()
        self._clear([name for name, each in listed if each.exported_from not in current])

    def tell_removed(self) -> None:
        """Names the files that are gone, and that the command has not written anew."""
        if gone := [str(path) for path in self._removed if not path.exists()]:
            tell(f"Removed the output of an earlier run: {', '.join(gone)}")

    def _clear(self, names: list[str]) -> None:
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
        """A file that must not be lost gets another name, and has its own again on a failure."""
        path = self.path / name
        if not (read_log.has(path) or self._is_the_users(name)):
            yield
            return
        reason = "this run read it" if read_log.has(path) else "it may hold your changes"
        names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
        kept = path.rename(next(each for each in names if not os.path.lexists(each)))
        try:
            yield
        except BaseException:
            kept.replace(path)
            raise
        tell(f"The earlier {path} is now {kept}, since {reason}.")

    def _is_the_users(self, name: str) -> bool:
        """One look at the file decides, since another command may be replacing it meanwhile."""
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
    """A missing or damaged list vouches for no file, and no list for one outside its folder."""
    try:
        listed = {name: _Listed(**each) for name, each in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
    return {
        name: each
        for name, each in listed.items()
        if not Path(name).anchor and ".." not in Path(name).parts
    }
