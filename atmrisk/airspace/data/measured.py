"""Deviations that someone has measured, such as by height monitoring."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import InputFile


class Measured(NamedTuple):
    title: str
    columns: dict[str, Array]
    """The deviations on each axis, in nmi or ft. A row that lacks an axis has NaN there."""
    flights: NDArray[np.intp]
    """The number of each row's flight."""
    has_ids: bool
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()

    @property
    def label(self) -> str:
        return ", ".join(source.name for source in self.sources) or "the table"
