"""Rare-event estimators for Markov processes. Nothing here knows of aircraft."""

from atmrisk.engine.committor import committor_by_equation, committor_by_recursion
from atmrisk.engine.methods.adaptive import AdaptiveImportance
from atmrisk.engine.methods.auto import Auto
from atmrisk.engine.methods.branching import Branching
from atmrisk.engine.methods.fixed_splitting import FixedSplitting
from atmrisk.engine.methods.i2s import I2S
from atmrisk.engine.methods.importance import Importance
from atmrisk.engine.methods.islands import Islands
from atmrisk.engine.methods.monte_carlo import MonteCarlo
from atmrisk.engine.methods.pop import ParallelOnePath
from atmrisk.engine.methods.restart import Restart
from atmrisk.engine.methods.shaking import Shaking
from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.methods.weighted_redistribution import WeightedRedistribution
from atmrisk.engine.noise import (
    Bernoulli,
    CompoundPoisson,
    Gamma,
    Gaussian,
    Joint,
    Noise,
    Partial,
    Poisson,
    Randomised,
    Uniform,
)
from atmrisk.engine.particles.genealogy import genealogy
from atmrisk.engine.problem import Problem, Process
from atmrisk.engine.processes import Chain, Diffusion, in_continuous_time
from atmrisk.engine.replay import replay
from atmrisk.engine.result import Result, Status
from atmrisk.engine.run import Method, estimate
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.sampler import Draws, Sampler
from atmrisk.engine.survival import survival

__all__ = [
    "I2S",
    "AdaptiveImportance",
    "Auto",
    "Bernoulli",
    "Branching",
    "Chain",
    "CompoundPoisson",
    "Deadline",
    "Diffusion",
    "Draws",
    "FixedSplitting",
    "Gamma",
    "Gaussian",
    "Importance",
    "Islands",
    "Joint",
    "Method",
    "MonteCarlo",
    "Noise",
    "ParallelOnePath",
    "Partial",
    "Poisson",
    "Problem",
    "Process",
    "Randomised",
    "Restart",
    "Result",
    "Sampler",
    "Shaking",
    "Splitting",
    "Status",
    "Uniform",
    "WeightedRedistribution",
    "committor_by_equation",
    "committor_by_recursion",
    "estimate",
    "genealogy",
    "in_continuous_time",
    "replay",
    "survival",
]
