"""Finds how each kind of result is shown. Each has a module here, which ends with its `KIND`."""

import xarray as xr

from atmrisk.catalogue import ANALYSES, part_of
from atmrisk.report.kinds.contract import Kind


def of(result: xr.Dataset) -> Kind:
    name = result.attrs.get("kind")
    module = part_of(name, __name__)
    if module is None:
        raise ValueError(f"this is no result of an analysis that can be shown, but of {name}")
    return module.KIND


def known() -> dict[str, Kind]:
    """Returns all the kinds by name, in the order in which a report shows them."""
    modules = {name: part_of(name, __name__) for name in ANALYSES}
    return {name: module.KIND for name, module in modules.items() if module}
