import math

import pytest

from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.engine.running import clock


def test_what_a_stage_leaves_passes_to_the_later_ones_by_their_weights(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    plan = TimePlan(Options(time_limit=100).study().started(), {"a": 2, "b": 1, "c": 1, "d": 1})
    assert plan.begin("a").deadline.left == pytest.approx(40)
    now[0] = 10
    assert plan.begin("b").deadline.left == pytest.approx(30)
    now[0] = 40
    assert plan.begin_unhurried("c").deadline.left == pytest.approx(60)
    assert plan.begin("d").deadline.left == pytest.approx(60)


def test_without_a_limit_no_stage_has_one():
    plan = TimePlan(Options().study().started(), {"a": 1, "b": 1})
    assert plan.begin("a").deadline.left == math.inf
