"""The file that a zip file holds: the KML of a KMZ, DJI's waylines, or any lone file."""

import io
import zipfile
import zlib
from dataclasses import replace
from functools import partial

from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.formats.files import Document, unpacked

ZIP = b"PK\x03\x04"


def inside(document: Document) -> tuple[Document, list[Remark]]:
    """Returns the file to be read in place of a zip file, and remarks on what is left out.

    A workbook, or a zip file that is damaged, is returned as it is.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(document.content))
        names = [name for name in archive.namelist() if not is_litter(name)]
        found = _ending_in(".wpml", names) or _ending_in(".kml", names)
        if not found and len(names) == 1:
            found = names
        if not found:
            return document, []
        content = unpacked(partial(archive.open, found[0]), document.path)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        if str(error).startswith(str(document.path)):
            raise
        return document, []  # It is then tried as a workbook, which reports the damage.
    text = f"{document.path.name}: {found[0]} was read, and not {some(found[1:], 5)}"
    return replace(document, content=content), [warning(text)] if found[1:] else []


def is_litter(name: str) -> bool:
    """Says whether a member is a folder, or what macOS adds beside each file."""
    return name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/")


def _ending_in(suffix: str, names: list[str]) -> list[str]:
    return [name for name in names if name.lower().endswith(suffix)]
