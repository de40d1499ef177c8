"""Air-traffic conflict and collision risk by rare-event simulation.

The public interface is `__all__`, here and in `atmrisk.engine` and `atmrisk.report`.
"""

import sys
from typing import TYPE_CHECKING

from atmrisk import _lazy
from atmrisk._version import __version__
from atmrisk.airspace import display

if TYPE_CHECKING:
    from atmrisk import engine, report
    from atmrisk.airspace.error_models.uncertainty import Uncertainty
    from atmrisk.airspace.inputs.errors import InputError
    from atmrisk.airspace.scenario import Scenario
    from atmrisk.airspace.zones import Zone
    from atmrisk.commands.assess import assess
    from atmrisk.commands.backtest import backtest
    from atmrisk.commands.change import change
    from atmrisk.commands.check import check
    from atmrisk.commands.compare import compare
    from atmrisk.commands.contain import contain
    from atmrisk.commands.fit import fit
    from atmrisk.commands.observe import observe
    from atmrisk.commands.pool import pool
    from atmrisk.commands.problem import problem
    from atmrisk.commands.ratio import ratio
    from atmrisk.commands.reich import reich
    from atmrisk.commands.resolve import resolve
    from atmrisk.commands.rvsm import rvsm
    from atmrisk.commands.simulate import simulate
    from atmrisk.commands.size import size
    from atmrisk.commands.space import moved, space
    from atmrisk.commands.sweep import sweep
    from atmrisk.formats.loading import load
    from atmrisk.formats.outlines import with_outlines
    from atmrisk.formats.results import load_result, save_result
    from atmrisk.formats.two_aircraft import encounter

__all__ = [
    "InputError",
    "Scenario",
    "Uncertainty",
    "Zone",
    "__version__",
    "assess",
    "backtest",
    "change",
    "check",
    "compare",
    "contain",
    "encounter",
    "engine",
    "fit",
    "load",
    "load_result",
    "moved",
    "observe",
    "pool",
    "problem",
    "ratio",
    "reich",
    "report",
    "resolve",
    "rvsm",
    "save_result",
    "simulate",
    "size",
    "space",
    "sweep",
    "with_outlines",
]

_HOMES = {
    "InputError": "airspace.inputs.errors",
    "Scenario": "airspace.scenario",
    "Uncertainty": "airspace.error_models.uncertainty",
    "Zone": "airspace.zones",
    "encounter": "formats.two_aircraft",
    "engine": "engine",
    "load": "formats.loading",
    "load_result": "formats.results",
    "moved": "commands.space",
    "report": "report",
    "save_result": "formats.results",
    "with_outlines": "formats.outlines",
}
"""Every other public name is a function in the module of that name under `commands`."""

_FORMER_MODULES = {
    "encounters": ("ratio",),
    "evidence": ("backtest", "fit"),
    "sweeping": ("sweep",),
}
"""A release had these modules, so programs may import these public names from them."""

__getattr__ = _lazy.loader(__name__, {name: f"commands.{name}" for name in __all__} | _HOMES)
sys.meta_path.append(_lazy.FormerModules(__name__, _FORMER_MODULES))


def _scenario_as_html(scenario: "Scenario") -> str | None:
    from atmrisk.notebook import as_html

    return as_html(scenario)


display.scenario_as_html = _scenario_as_html


def __dir__() -> list[str]:
    return __all__
