"""Writes and reads result files, which are netCDF 4 with a checksum."""

import io
import json
import os
from numbers import Integral
from pathlib import Path

import xarray as xr

from atmrisk.airspace.record import FORMAT_VERSION
from atmrisk.formats import checksum, hdf5
from atmrisk.formats.files import Document, File, read_document, replacing
from atmrisk.schema import schema_of
from atmrisk.schema.declarations import Figure

_LARGE = 500_000
"""A cube of more values than this is compressed."""


def save_result(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Writes a result as netCDF 4, with a checksum. The file appears only when it is whole.

    Args:
        result: The dataset that an analysis such as `assess` returned.
        path: The file to write. One that exists is replaced, and missing folders are made.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> import atmrisk, tempfile
        >>> result = atmrisk.check(atmrisk.load("scenarios/crossing.toml"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     atmrisk.save_result(result, f"{folder}/result.nc")
    """
    content = result_bytes(result, "Saved from Python.")
    with replacing(Path(path)) as draft:
        draft.write_bytes(content)


def result_bytes(result: xr.Dataset, comment: str) -> bytes:
    """Returns the content of a result's file. The comment says who saved it."""
    # An empty array of objects has no type that netCDF could infer.
    empty = [
        name for name, each in result.variables.items() if each.dtype == object and not each.size
    ]
    result = result.assign({name: result[name].astype(str) for name in empty})
    for name, each in result.data_vars.items():
        if each.ndim == 3 and each.size > _LARGE and each.dtype != object:
            # A map is mostly empty. The copy keeps this setting out of the caller's result.
            result[name] = each.copy(deep=False)
            result[name].encoding = {"zlib": True, "complevel": 1, "shuffle": False}
    return checksum.with_checksum(result, comment)


def load_result(path: File) -> xr.Dataset:
    """Reads a result file of this or any earlier release. `load` gives its scenario instead.

    Args:
        path: A file that `save_result` or a command wrote.

    Returns:
        The dataset that was saved. It is wholly in memory, and the file is closed.

    Raises:
        InputError: The file is no result, is damaged, or has a newer format than this release's.

    Examples:
        >>> import atmrisk, tempfile
        >>> result = atmrisk.check(atmrisk.load("scenarios/crossing.toml"))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     atmrisk.save_result(result, f"{folder}/result.nc")
        ...     saved = atmrisk.load_result(f"{folder}/result.nc")
        >>> saved.pair.values.tolist()
        ['A / B']
    """
    return read_result(read_document(path))


def is_result(content: bytes) -> bool:
    """Says whether a file is a result. Either end tells, since the other may be damaged."""
    return content.startswith(hdf5.SIGNATURE) or checksum.has_last_line(content)


def read_result(document: Document) -> xr.Dataset:
    wrong = document.error("this is not a result file; atmrisk assess --out writes one, result.nc")
    if not is_result(document.content):
        raise wrong
    try:
        dataset = _undamaged(document.content)
    except Exception as error:  # HDF5 raises many kinds of error on a damaged file.
        raise document.error(f"the result file is damaged ({error}); copy it again") from None
    version = dataset.attrs.get("format_version")
    document.refuse_newer(version, FORMAT_VERSION)
    if not isinstance(version, Integral) or not {"scenario", "kind"} <= dataset.attrs.keys():
        raise wrong
    return dataset


def _undamaged(content: bytes) -> xr.Dataset:
    """Returns the dataset in a file's content, or raises if that is damaged.

    The bytes are judged first, because damage can make HDF5 hang or crash.
    """
    is_proven = checksum.matches(content)
    if not is_proven and (damage := checksum.damage_of(content)):
        raise ValueError(damage)
    dataset = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    if not is_proven:
        _refuse_zeroed_estimates(dataset)
    return dataset


def _refuse_zeroed_estimates(dataset: xr.Dataset) -> None:
    """Raises `ValueError` if a converged estimate is 0 although its interval lies above 0.

    Zeroed bytes read as no risk at all. Without a checksum, only a contradiction shows them.
    """
    for figure in _figures_of(dataset):
        value = figure.value.name
        lower = figure.lower.name
        status = figure.status
        if status is None or not {value, lower, status.name} <= dataset.keys():
            continue
        is_positive = (dataset[status.name] == "converged") & (dataset[lower] > 0)
        if (is_positive & (dataset[value] == 0)).any():
            raise ValueError(f"a converged {value} is 0, although its interval lies above 0")


def _figures_of(dataset: xr.Dataset) -> list[Figure]:
    """Returns the figures of a result's kind. A sweep has those of the analysis that it ran."""
    options = json.loads(dataset.attrs.get("options", "{}"))
    kind = options.get("analysis", dataset.attrs.get("kind"))
    schema = schema_of(kind)
    return schema.figures if schema else []
