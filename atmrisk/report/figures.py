"""Figures of a result."""

import numpy as np
import pyproj
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from atmrisk.report import reading, wording

_MOST_LABELS = 14


def plan_view(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """The plans from above, with the aircraft of the riskiest pairs named at their starts."""
    axes = axes or Figure(figsize=(8, 5.5), layout="constrained").add_subplot()
    plans = reading.plans(result)
    lines = {name: np.column_stack([plan.x, plan.y]) for name, plan in plans.items()}
    if reading.scenario_facts(result)["geodetic"]:
        lon, lat = np.radians(np.concatenate(list(lines.values()))).T
        centre = np.degrees([np.angle(np.exp(1j * lon).sum()), lat.mean()])
        project = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], units="kmi")
        lines = {name: np.column_stack(project(*line.T)) for name, line in lines.items()}
    axes.add_collection(LineCollection(list(lines.values()), colors="0.7", linewidths=0.7))
    ranked = np.column_stack([result["a"], result["b"]]).ravel() if "a" in result else lines
    for name in list(dict.fromkeys(ranked))[: _MOST_LABELS if len(lines) <= _MOST_LABELS else 4]:
        axes.plot(*lines[name].T, color="#0072b2", marker="o", markevery=[0], markersize=4)
        axes.annotate(
            wording.printable(name),
            lines[name][0],
            xytext=(4, 4),
            textcoords="offset points",
            parse_math=False,
        )
    axes.set(xlabel="East (nmi)", ylabel="North (nmi)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale()
    return axes
