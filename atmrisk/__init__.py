"""Air-traffic conflict and collision risk by rare-event simulation.

The names below load on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atmrisk._version import __version__

if TYPE_CHECKING:
    from atmrisk.airspace.errors import InputError
    from atmrisk.airspace.scenario import Scenario
    from atmrisk.airspace.uncertainty import Uncertainty
    from atmrisk.airspace.zones import Zone
    from atmrisk.analysis.assessment import assess
    from atmrisk.analysis.checking import check
    from atmrisk.analysis.comparison import compare
    from atmrisk.analysis.reich_model import reich
    from atmrisk.analysis.sizing import size
    from atmrisk.analysis.spacing import moved, space
    from atmrisk.formats.loading import load

__all__ = [
    "InputError",
    "Scenario",
    "Uncertainty",
    "Zone",
    "__version__",
    "assess",
    "check",
    "compare",
    "load",
    "moved",
    "reich",
    "size",
    "space",
]

_HOMES = {
    "InputError": "airspace.errors",
    "Scenario": "airspace.scenario",
    "Uncertainty": "airspace.uncertainty",
    "Zone": "airspace.zones",
    "assess": "analysis.assessment",
    "check": "analysis.checking",
    "compare": "analysis.comparison",
    "load": "formats.loading",
    "moved": "analysis.spacing",
    "reich": "analysis.reich_model",
    "size": "analysis.sizing",
    "space": "analysis.spacing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'atmrisk' has no attribute {name!r}")
    return getattr(import_module(f"atmrisk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
