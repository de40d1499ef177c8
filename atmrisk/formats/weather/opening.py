"""Opens netCDF and GRIB files without reading their fields."""

import gzip
import hashlib
import logging
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import InputFile
from atmrisk.formats import hdf5, read_log
from atmrisk.formats.readers.archives import ZIP, is_litter

_CLASSIC = b"CDF\x01", b"CDF\x02"
_GZIP = b"\x1f\x8b"
_HEADING = 256
"""A bulletin's heading of up to so many bytes may come before the first message of GRIB."""
_GRIB_NAMES = "u", "v", "t"
_GRIB_LEVELS = "isobaricInhPa"
_MOST_UNPACKED = 2**35
"""A packed file may hold so many bytes."""


def source_of(path: Path) -> InputFile:
    """Returns a file's name and its hash, without holding it in memory."""
    try:
        read_log.note(path.stat())
        with path.open("rb") as file:
            return InputFile(str(path), hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def datasets_in(path: Path, scratch: Path, is_unpacked: bool = False) -> Iterator[xr.Dataset]:
    """Yields the datasets of a file. One that is packed is first unpacked into `scratch`.

    Each file is decoded by itself, since each has its own scale. Raises `ValueError`.
    """
    with path.open("rb") as file:
        head = file.read(_HEADING)
    if head.startswith((ZIP, _GZIP)) and not is_unpacked:
        for member in _unpacked(path, scratch):
            yield from datasets_in(member, scratch, is_unpacked=True)
    elif head.startswith(hdf5.SIGNATURE):
        yield _netcdf(path, "h5netcdf")
    elif head.startswith(_CLASSIC):
        yield _netcdf(path, "scipy")
    elif b"GRIB" in head:
        yield from _grib(path)
    else:
        raise ValueError("this is not netCDF-3, netCDF-4 or GRIB, in which weather is read")


def _netcdf(path: Path, engine: str) -> xr.Dataset:
    try:
        with warnings.catch_warnings(action="ignore"):
            return xr.open_dataset(path, engine=engine, cache=False, decode_timedelta=True)
    except Exception as error:  # A damaged file can show as any error.
        raise ValueError(f"it cannot be read as netCDF ({error!s:.120}); fetch it again") from None


def _grib(path: Path) -> Iterator[xr.Dataset]:
    """Yields each variable apart, since cfgrib drops one whose levels differ from the first's."""
    try:
        import cfgrib  # noqa: F401
    except (ImportError, RuntimeError):
        raise ValueError('GRIB needs cfgrib; install atmrisk with ".[grib]"') from None
    logging.getLogger("cfgrib").setLevel(logging.CRITICAL)
    for name in _GRIB_NAMES:
        options = {
            "filter_by_keys": {"typeOfLevel": _GRIB_LEVELS, "shortName": name},
            "errors": "raise",
            # Otherwise it would write a pickle beside the file, and load that the next time.
            "indexpath": "",
        }
        try:
            with warnings.catch_warnings(action="ignore"):
                found = xr.open_dataset(
                    path,
                    engine="cfgrib",
                    cache=False,
                    decode_timedelta=True,
                    backend_kwargs=options,
                )
        except Exception as error:  # A damaged file can show as any error.
            raise ValueError(
                f"it cannot be read as GRIB ({error!s:.120}); fetch it again"
            ) from None
        yield found


def _unpacked(path: Path, scratch: Path) -> list[Path]:
    try:
        if not zipfile.is_zipfile(path):
            with gzip.open(path) as packed:
                return [_copied(packed, scratch)]
        members = []
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if not is_litter(name):
                    with archive.open(name) as member:
                        members.append(_copied(member, scratch))
        return members
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise ValueError(f"it cannot be unpacked ({error}); fetch it again") from None


def _copied(packed: IO[bytes] | gzip.GzipFile, scratch: Path) -> Path:
    scratch.mkdir(exist_ok=True)
    path = scratch / str(len(list(scratch.iterdir())))
    room = min(_MOST_UNPACKED, shutil.disk_usage(scratch).free // 2)
    with path.open("wb") as file:
        while part := packed.read(2**22):
            file.write(part)
            if file.tell() > room:
                raise ValueError(f"it unpacks to over {room >> 20:,} MiB; unpack it yourself")
    return path
