"""Result files: netCDF 4."""

import io
import os
from numbers import Integral
from pathlib import Path

import xarray as xr

from atmrisk.airspace.record import FORMAT_VERSION
from atmrisk.formats.files import Document, File, read_document, replacing

MAGIC = b"\x89HDF\r\n\x1a\n"


def save_result(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Writes a result as netCDF 4. The file appears only when it is whole."""
    # An empty array of objects has no type that netCDF could infer.
    empty = [
        name for name, each in result.variables.items() if each.dtype == object and not each.size
    ]
    result = result.assign({name: result[name].astype(str) for name in empty})
    with replacing(Path(path)) as draft:
        result.to_netcdf(draft, engine="h5netcdf")


def load_result(path: File) -> xr.Dataset:
    """Reads a result file of this or any earlier release. `load` gives its scenario instead."""
    return read_result(read_document(path))


def read_result(document: Document) -> xr.Dataset:
    wrong = document.error("this is not a result file; atmrisk assess --out writes one, result.nc")
    if not document.content.startswith(MAGIC):
        raise wrong
    try:
        dataset = xr.load_dataset(io.BytesIO(document.content), engine="h5netcdf")
    except Exception as error:  # HDF5 has many ways to fail on a damaged file.
        raise document.error(f"the result file is damaged ({error}); copy it again") from None
    version = dataset.attrs.get("format_version")
    document.refuse_newer(version, FORMAT_VERSION)
    if not isinstance(version, Integral) or not {"scenario", "kind"} <= dataset.attrs.keys():
        raise wrong
    return dataset
