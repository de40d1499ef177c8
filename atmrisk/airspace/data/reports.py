"""Noisy reports of where the aircraft of a scenario have been."""

from dataclasses import dataclass

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import InputFile


@dataclass(frozen=True, eq=False)
class Reports:
    """In order of time, on the scenario's clock. What a report leaves out is not a number."""

    label: str
    places: np.ndarray
    """Where each stands in its file."""
    ids: np.ndarray
    time: Array
    x: Array
    y: Array
    altitude: Array
    position_error: float
    """On each horizontal axis."""
    height_error: float
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()
