"""Turns a result dataset into figures, pages and exports. Nothing here simulates.

Each figure takes a result and, optionally, Matplotlib axes, and returns the axes.

Examples:
    >>> import atmrisk
    >>> result = atmrisk.assess(atmrisk.load("scenarios/crossing.toml"))  # doctest: +SKIP
    >>> atmrisk.report.ladder(result).figure.savefig("ladder.svg")  # doctest: +SKIP
    >>> atmrisk.report.write_html(result, "crossing.html")  # doctest: +SKIP
"""

from typing import TYPE_CHECKING

from atmrisk import _lazy

if TYPE_CHECKING:
    from atmrisk.report.exports import write_csv, write_geojson, write_tracks
    from atmrisk.report.figures.data import events, growth, reliability, tails
    from atmrisk.report.figures.encounters import departures, sample_paths, separation
    from atmrisk.report.figures.evidence import comparison, convergence, sensitivity
    from atmrisk.report.figures.failures import failures
    from atmrisk.report.figures.heat_map import heat_map
    from atmrisk.report.figures.overview import plan_view, vertical_profile
    from atmrisk.report.figures.ratios import ratios
    from atmrisk.report.figures.risk import ladder, risk_curve, start_times
    from atmrisk.report.figures.traffic import hot_spots, timeline
    from atmrisk.report.page import write_html, write_pdf

__all__ = [
    "comparison",
    "convergence",
    "departures",
    "events",
    "failures",
    "growth",
    "heat_map",
    "hot_spots",
    "ladder",
    "plan_view",
    "ratios",
    "reliability",
    "risk_curve",
    "sample_paths",
    "sensitivity",
    "separation",
    "start_times",
    "tails",
    "timeline",
    "vertical_profile",
    "write_csv",
    "write_geojson",
    "write_html",
    "write_pdf",
    "write_tracks",
]

_HOMES = {
    "comparison": "figures.evidence",
    "convergence": "figures.evidence",
    "departures": "figures.encounters",
    "events": "figures.data",
    "failures": "figures.failures",
    "growth": "figures.data",
    "heat_map": "figures.heat_map",
    "hot_spots": "figures.traffic",
    "ladder": "figures.risk",
    "plan_view": "figures.overview",
    "ratios": "figures.ratios",
    "reliability": "figures.data",
    "risk_curve": "figures.risk",
    "sample_paths": "figures.encounters",
    "sensitivity": "figures.evidence",
    "separation": "figures.encounters",
    "start_times": "figures.risk",
    "tails": "figures.data",
    "timeline": "figures.traffic",
    "vertical_profile": "figures.overview",
    "write_csv": "exports",
    "write_geojson": "exports",
    "write_html": "page",
    "write_pdf": "page",
    "write_tracks": "exports",
}

__getattr__ = _lazy.loader(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
