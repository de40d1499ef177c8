"""Rare-event estimators for Markov processes. Nothing here knows of aircraft."""

from atmrisk.engine.methods.auto import Auto
from atmrisk.engine.methods.monte_carlo import MonteCarlo
from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.problem import Draws, Problem, Process, Sampler
from atmrisk.engine.result import Result, Status
from atmrisk.engine.run import Method, estimate

__all__ = [
    "Auto",
    "Draws",
    "Method",
    "MonteCarlo",
    "Problem",
    "Process",
    "Result",
    "Sampler",
    "Splitting",
    "Status",
    "estimate",
]
