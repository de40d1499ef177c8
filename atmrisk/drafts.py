"""Writes a file so that it is whole or absent, whatever happens meanwhile."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def drafting(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` only when it is whole.

    Each call has a separate draft, so that of several writers to one path the last one wins.

    Raises:
        OSError: The file cannot be written. The error names `path`, since the draft's name means
            nothing to a user.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            # A pipe or a device must be written to, and never replaced.
            yield path
        else:
            with _beside(Path(os.path.realpath(path))) as draft:
                yield draft
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    with drafting(path) as draft:
        draft.write_bytes(content)


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    """Gives a draft in the folder of `path`, and renames it to `path` unless the writing fails."""
    draft = path.with_name(f".atmrisk-{secrets.token_hex(8)}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        # Without this a power cut could leave the new name on an empty file, and a network disk
        # might not yet have said that it is full.
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
