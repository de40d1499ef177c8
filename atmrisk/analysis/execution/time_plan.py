"""Hands out a run's time limit among its stages."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from atmrisk.analysis.execution.study import Study
from atmrisk.engine.running.clock import Deadline


class TimePlan:
    """Shares a study's time among stages, in proportion to their weights.

    Each stage gets its part of the time that is left when it begins. So what one stage does not use
    passes to all later ones, and a stage that is never begun keeps its part for the caller.
    """

    def __init__(self, study: Study, weights: Mapping[Any, float]) -> None:
        self._study = study
        self._waiting = dict(weights)

    def begin(self, stage: Hashable) -> Study:
        """Returns the study with the deadline of this stage."""
        total = math.fsum(self._waiting.values())
        share = self._waiting.pop(stage) / total
        return replace(self._study, deadline=Deadline.after(share * self._study.deadline.left))

    def begin_unhurried(self, stage: Hashable) -> Study:
        """Returns the study for a short stage that must finish, and so may use all that is left."""
        del self._waiting[stage]
        return self._study


def first_part(study: Study, share: float) -> Study:
    """Begins the first of two stages, which gets this share. The caller goes on with `study`."""
    return TimePlan(study, {"first": share, "rest": 1 - share}).begin("first")
