"""Noisy reports of where the aircraft of a scenario have been."""

from dataclasses import dataclass

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import InputFile


@dataclass(frozen=True, eq=False)
class Reports:
    """Reports in order of time, on the scenario's clock. What a report leaves out is NaN."""

    label: str
    places: np.ndarray
    """Where each report stands in its file, in the words that messages use."""
    ids: np.ndarray
    time: Array
    x: Array
    y: Array
    altitude: Array
    position_error: float
    """The standard deviation of a report's error on each horizontal axis, in nmi."""
    height_error: float
    """The standard deviation of a report's error in altitude, in ft."""
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()
