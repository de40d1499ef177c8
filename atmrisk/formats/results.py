"""Result files: netCDF 4."""

import io
from pathlib import Path

import xarray as xr

from atmrisk.formats.files import Document, replacing

MAGIC = b"\x89HDF\r\n\x1a\n"
NEWEST_VERSION = 1


def write_result(dataset: xr.Dataset, path: Path) -> None:
    # An empty array of objects has no type that netCDF could infer.
    empty = [
        name for name, each in dataset.variables.items() if each.dtype == object and not each.size
    ]
    dataset = dataset.assign({name: dataset[name].astype(str) for name in empty})
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="h5netcdf")


def read_result(document: Document) -> xr.Dataset:
    wrong = document.error("this is not a result file; atmrisk assess --out writes one, result.nc")
    if not document.content.startswith(MAGIC):
        raise wrong
    try:
        dataset = xr.load_dataset(io.BytesIO(document.content), engine="h5netcdf")
    except Exception as error:  # HDF5 has many ways to fail on a damaged file.
        raise document.error(f"the result file is damaged ({error}); copy it again") from None
    if not {"format_version", "scenario", "kind"} <= dataset.attrs.keys():
        raise wrong
    if (found := dataset.attrs["format_version"]) > NEWEST_VERSION:
        raise document.error(
            f"it has format version {found}, and this atmrisk reads up to {NEWEST_VERSION}; "
            "upgrade atmrisk"
        )
    return dataset
