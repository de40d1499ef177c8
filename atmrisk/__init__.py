"""Air-traffic conflict and collision risk by rare-event simulation.

The public interface is `__all__`, here and in `atmrisk.engine` and `atmrisk.report`.
"""

from typing import TYPE_CHECKING

from atmrisk import _lazy
from atmrisk._version import __version__

if TYPE_CHECKING:
    from atmrisk import engine, report
    from atmrisk.airspace.errors import InputError
    from atmrisk.airspace.scenario import Scenario
    from atmrisk.airspace.uncertainty import Uncertainty
    from atmrisk.airspace.zones import Zone
    from atmrisk.analysis.assessment import assess
    from atmrisk.analysis.checking import check
    from atmrisk.analysis.comparison import compare
    from atmrisk.analysis.observation import observe
    from atmrisk.analysis.reich_model import reich
    from atmrisk.analysis.simulating import simulate
    from atmrisk.analysis.sizing import size
    from atmrisk.analysis.spacing import moved, space
    from atmrisk.encounters import ratio
    from atmrisk.evidence import backtest, fit
    from atmrisk.formats.loading import load
    from atmrisk.formats.outlines import with_outlines
    from atmrisk.formats.results import load_result, save_result
    from atmrisk.formats.two_aircraft import encounter
    from atmrisk.sweeping import sweep

__all__ = [
    "InputError",
    "Scenario",
    "Uncertainty",
    "Zone",
    "__version__",
    "assess",
    "backtest",
    "check",
    "compare",
    "encounter",
    "engine",
    "fit",
    "load",
    "load_result",
    "moved",
    "observe",
    "ratio",
    "reich",
    "report",
    "save_result",
    "simulate",
    "size",
    "space",
    "sweep",
    "with_outlines",
]

__getattr__ = _lazy.loader(
    __name__,
    {
        "airspace.errors": "InputError",
        "airspace.scenario": "Scenario",
        "airspace.uncertainty": "Uncertainty",
        "airspace.zones": "Zone",
        "analysis.assessment": "assess",
        "analysis.checking": "check",
        "analysis.comparison": "compare",
        "analysis.observation": "observe",
        "analysis.simulating": "simulate",
        "evidence": "backtest fit",
        "analysis.reich_model": "reich",
        "analysis.sizing": "size",
        "analysis.spacing": "moved space",
        "encounters": "ratio",
        "engine": "engine",
        "formats.loading": "load",
        "formats.results": "load_result save_result",
        "formats.outlines": "with_outlines",
        "formats.two_aircraft": "encounter",
        "report": "report",
        "sweeping": "sweep",
    },
)


def __dir__() -> list[str]:
    return __all__
