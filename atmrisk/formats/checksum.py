"""The checksum inside a result file.

It is the SHA-256 of the whole file, taken with zeros in its own place. It lies in a netCDF group of
its own, which `xarray.open_dataset` passes over. A line of text ends the file, beyond the length
that HDF5 knows of.

A file that a netCDF library has written since lacks that line, and ends where its header says. It
is read unchecked, like one that never had a checksum. Damage does not look like that: the label,
the line and the length each show alone that a checksum is due.
"""

import hashlib
import io

import numpy as np
import xarray as xr

from atmrisk.formats import hdf5

_LABEL = b"\xffatmrisk sha256\xff"
"""The checksum follows this label. It is not UTF-8, so that no text in a result can hold it."""
_BLANK = bytes(hashlib.sha256().digest_size)
_LAST_LINE = b"\nEnd of an atmrisk result.\xff\n"
_PADDING = 2**16
"""netCDF4 fills a file that it makes in memory up to a multiple of so many bytes."""


def with_checksum(dataset: xr.Dataset, comment: str) -> bytes:
    """Returns the bytes of a netCDF file that holds the dataset and its checksum.

    The file is made in memory, because HDF5 crashes when a disk fails under it. The `comment` goes
    into the group of the checksum, and so stays out of the dataset.
    """
    blank = np.frombuffer(_LABEL + _BLANK, np.uint8)
    group = xr.Dataset({"sha256": ("byte", blank)}, attrs={"comment": comment})
    buffer = io.BytesIO()
    # The group comes first, so that no damage to one end takes both the label and the last line.
    group.to_netcdf(buffer, group="checksum", engine="h5netcdf")
    buffer.seek(0)
    dataset.to_netcdf(buffer, mode="a", engine="h5netcdf")
    content = buffer.getvalue() + _LAST_LINE
    return content.replace(_LABEL + _BLANK, _LABEL + hashlib.sha256(content).digest(), 1)


def matches(content: bytes) -> bool:
    """Says whether the file has a checksum, and is byte for byte as it was written."""
    before, label, rest = content.partition(_LABEL)
    digest = hashlib.sha256(before)
    digest.update(label + _BLANK + rest[len(_BLANK) :])
    return bool(label) and rest.startswith(digest.digest())


def has_last_line(content: bytes) -> bool:
    return content.endswith(_LAST_LINE)


def damage_of(content: bytes) -> str:
    """Says what is wrong with a file that matches no checksum, or "" if its bytes show nothing."""
    excess = len(content) - hdf5.stated_length(content)
    if _LAST_LINE in content or excess == len(_LAST_LINE):
        return "its checksum does not match"
    if excess < 0 or matches(content + _LAST_LINE):
        return "it is cut short"
    if excess and _LABEL in content:
        return "its checksum does not match"
    if excess >= min(_PADDING, len(content)):
        return "it is longer than its header says"
    if hdf5.has_endless_heap(content):
        return "some of its texts are overwritten"
    return ""
