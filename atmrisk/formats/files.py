"""The one place where a file becomes bytes and text, and where output is written."""

import codecs
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import InputFile
from atmrisk.drafts import drafting
from atmrisk.formats import read_log

MOST_BYTES = 2**30
"""A file may have so many bytes, both before and after it is decompressed."""

File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
"""A path, or a file that is open for reading."""

_HELD_AT_ONCE = 2**26
"""So many bytes of a stream are read at once, before its length is known."""

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""The byte-order marks. Those of UTF-32 come first, as one begins like a mark of UTF-16."""


@dataclass(frozen=True)
class Document:
    """A file's content, decompressed."""

    path: Path
    content: bytes
    source: InputFile
    is_a_dict: bool = False
    """It is true if the content was written from the keys of a scenario."""

    def error(self, problem: str) -> InputError:
        """Returns an error that names this file, for the caller to raise."""
        return InputError(f"{self.path}: {problem}")

    def refuse_newer(self, version: object, newest: int) -> None:
        """Raises an `InputError` if the file's format version is above the newest known one."""
        if isinstance(version, Real) and not version <= newest:
            raise self.error(
                f"it has format version {version}, and this atmrisk reads up to {newest}; "
                "upgrade atmrisk"
            )

    @property
    def title(self) -> str:
        """The file's name, without any of its suffixes."""
        return self.path.name.split(".")[0] or self.path.name

    @cached_property
    def _decoded(self) -> tuple[str, str]:
        """The decoded text, and what was odd about its encoding, if anything was."""
        encoding = _encoding(self.content)
        try:
            return self.content.decode(encoding), ""
        except UnicodeDecodeError as error:
            if encoding != "utf-8":
                raise self.error(
                    f"byte {error.start} is not {encoding}; save it as UTF-8"
                ) from None
        mended = self.content.decode(errors="ignore")
        strays = len(self.content) - len(mended.encode())
        # If valid multi-byte characters far outweigh the stray bytes, this is damaged UTF-8.
        if len(mended.encode()) - len(mended) > 2 * strays:
            return self.content.decode(errors="replace"), "has bytes that are not UTF-8"
        windows = self.content.decode("cp1252", errors="replace")
        return windows, "is not UTF-8 and was read as Windows-1252"

    @cached_property
    def text(self) -> str:
        """The content as text, with plain newlines. A binary file raises an `InputError`."""
        text = self._decoded[0].lstrip("\ufeff").rstrip("\x1a\x00")
        if "\x00" in text:
            raise self.error("this is not a text file")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    @property
    def verbatim(self) -> str:
        """The content as text that `encoded` turns back into the same bytes."""
        return self.content.decode(self._exact_encoding, "surrogateescape")

    def encoded(self, text: str) -> bytes:
        return text.encode(self._exact_encoding, "surrogateescape")

    @property
    def _exact_encoding(self) -> str:
        """This encoding keeps a byte-order mark as a character."""
        encoding = _encoding(self.content)
        if encoding in ("utf-16", "utf-32"):
            return f"{encoding}-{'le' if self.content.startswith(codecs.BOM_LE) else 'be'}"
        return encoding

    @property
    def remarks(self) -> tuple[Remark, ...]:
        oddity = self._decoded[1]
        return (Remark(f"{self.path.name} {oddity}; check its names"),) if oddity else ()


def _encoding(content: bytes) -> str:
    """Guesses the encoding from a byte-order mark, or from the zero bytes that UTF-16 has."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) > 3 and high_bytes.count(0) == head.count(0) > 0.3 * len(head):
            return encoding
    return "utf-8"


def is_file(given: object) -> TypeGuard[File]:
    return isinstance(given, str | os.PathLike) or callable(getattr(given, "read", None))


def _read_path(path: Path) -> tuple[Path, bytes]:
    try:
        status = path.stat()
        read_log.note(status)
        if status.st_size > MOST_BYTES:
            raise _too_large(path)
        with path.open("rb") as file:
            return path, file.read(MOST_BYTES + 1 if not path.is_file() else -1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def _read_open(file: IO[str] | IO[bytes]) -> tuple[Path, bytes]:
    """Reads an open file from where it stands, and leaves it open. Returns its path and bytes."""
    name = getattr(file, "name", None)
    path = Path(name if name and isinstance(name, str | os.PathLike) else "open file")
    parts = []
    size = 0
    try:
        while size <= MOST_BYTES and (part := file.read(_HELD_AT_ONCE)):
            parts.append(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
            size += len(parts[-1])
    except UnicodeError:
        raise InputError(
            f'{path}: it is not in the encoding that it was opened with; open it with "rb"'
        ) from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}); open it for reading") from None
    if not parts:
        raise InputError(f"{path}: the file is empty, or has been read already; try seek(0)")
    return path, b"".join(parts)


def read_document(file: File) -> Document:
    """Reads a whole file, and decompresses it if it is gzipped. An empty file is refused."""
    path, content = (
        _read_path(Path(file)) if isinstance(file, str | os.PathLike) else _read_open(file)
    )
    source = InputFile(str(path), hashlib.sha256(content).hexdigest())
    if content.startswith(_GZIP):
        packed = content
        try:
            content = unpacked(lambda: gzip.GzipFile(fileobj=io.BytesIO(packed)), path)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is damaged ({error}); copy it again") from None
    if len(content) > MOST_BYTES:
        raise _too_large(path)
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    return Document(path, content, source)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: more than {MOST_BYTES >> 30} GiB; split it into several files")


def unpacked(opened: Callable[[], Any], path: Path) -> bytes:
    """Returns all the bytes of a packed stream, which `opened` opens afresh at each call.

    A long stream is measured first, so that one that is too long is never held in memory.
    """
    with opened() as file:
        head = file.read(_HELD_AT_ONCE)
        size = len(head)
        while size <= MOST_BYTES and (part := file.read(2**22)):
            size += len(part)
    if size > MOST_BYTES:
        raise _too_large(path)
    if size == len(head):
        return head
    with opened() as file:
        return file.read(size)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft that replaces `path`, as `drafting` does, but fails with an `InputError`."""
    try:
        with drafting(path) as draft:
            yield draft
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}); choose another place")
