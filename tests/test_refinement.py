"""No answer rests on a grid or a cut-off. `docs/theory/cut-offs.md` lists them."""

import json
import math
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.airspace.error_models import overlap
from atmrisk.airspace.geometry import moves
from atmrisk.analysis.estimation import candidates, pairs
from atmrisk.analysis.ratios import setting
from atmrisk.analysis.search import scan
from atmrisk.formats.tracks import simplifying
from atmrisk.simulation.encounter_models import pairs as model_pairs
from tests.support import copies, refined
from tests.support.build import ROOT, assert_agree, assess, example
from tests.support.recordings import reports


@pytest.mark.long
def test_finer_kernels_give_the_same_probabilities(tmp_path):
    finer = subprocess.run(
        [sys.executable, "-m", "tests.support.refined"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        cwd=ROOT,
        stdout=subprocess.PIPE,
        check=True,
    )
    usual = refined.figures(seed=1)
    for name, (probability, error) in json.loads(finer.stdout).items():
        assert 0 < probability < 0.9, name
        gap = math.log(usual[name][0] / probability)
        assert abs(gap) < 3.5 * math.hypot(error, usual[name][1]), name


def test_the_manual_names_each_constant_that_is_refined():
    page = (ROOT / "docs" / "theory" / "cut-offs.md").read_text("utf-8")
    paths = [*refined.FINER, *refined.FINER_IN_ANALYSIS]
    assert not [path for path in paths if f"`{'.'.join(path.split('.')[-2:])}`" not in page]


@pytest.mark.long
def test_flying_encounters_for_longer_gives_the_same_risk_ratio(monkeypatch):
    def ratio(seed):
        result = atmrisk.ratio(
            mitigation="avoid", zones="well-clear-small", precision=0.1, seed=seed, workers=1
        )
        return [result[f"risk_ratio{end}"].item() for end in ("", "_lower", "_upper")]

    usual = ratio(1)
    monkeypatch.setattr(model_pairs, "_AFTER", 120)
    monkeypatch.setattr(setting, "_LEAST_LEAD", 150)
    longer = ratio(2)
    errors = [(upper - lower) / 3.92 for _, lower, upper in (usual, longer)]
    assert abs(usual[0] - longer[0]) < 3.5 * math.hypot(*errors)


@pytest.mark.long
def test_leaving_fewer_pairs_to_their_bounds_changes_no_sum(monkeypatch):
    traffic, _ = copies.copies(60, spread=20)
    usual = assess(traffic, copies.ZONE, precision=0.01)
    monkeypatch.setattr(pairs, "NEGLIGIBLE", 1e-12)
    monkeypatch.setattr(pairs, "_OF_NO_INTEREST", 1e-40)
    monkeypatch.setattr(candidates, "_DEVIATIONS", (38.0,))
    finer = assess(traffic, copies.ZONE, precision=0.01, seed=2)
    assert finer.sizes["pair"] > usual.sizes["pair"]
    assert_agree(finer, usual)


@pytest.mark.parametrize("gap", [0, 300, 1000, 5000])
def test_a_finer_and_wider_quadrature_gives_the_same_overlap(gap, monkeypatch):
    law = [overlap.Part(0.99, 50, True), overlap.Part(0.01, 130, True)]
    usual = overlap.Difference(law, law).log_overlap(gap, 55)
    monkeypatch.setattr(overlap, "_LOG_VARIANCES", np.arange(-25, 9, 0.04))
    assert abs(overlap.Difference(law, law).log_overlap(gap, 55) - usual) < 1e-5


@pytest.mark.long
@pytest.mark.parametrize("by", ["lateral", "time"])
def test_finer_steps_give_the_same_shift(by, monkeypatch):
    def shift(seed):
        case = example("crossing")
        return atmrisk.space(case, 1e-8, move=case.flights[1].id, by=by, seed=seed).squeeze(
            "target"
        )

    usual = shift(1)
    axis = moves.SHIFT_AXES[by]
    monkeypatch.setitem(moves.SHIFT_AXES, by, axis._replace(step=axis.step / 8))
    monkeypatch.setattr(scan, "_GROWTH", scan._GROWTH / 8)
    monkeypatch.setattr(scan, "_DIP_HALVINGS", 12)
    finer = shift(2)
    errors = [(each.upper - each.lower).item() / 3.92 for each in (usual, finer)]
    assert abs(usual["shift"] - finer["shift"]) < 3.5 * math.hypot(*errors)


def test_finer_thinning_gives_the_same_risk(monkeypatch):
    """For two aircraft of which one turns gently, with the errors of RNP 1."""

    def risk():
        one, other = reports("a", 47, 7.5, 90, step=2), reports("b", 47.06, 8.5, 270, step=2)
        one["latitude"] += 0.05 * np.sin(one.index / 60)
        traffic = atmrisk.load(pd.concat([one, other]), uncertainty="rnp1")
        return len(traffic.flights[0].time), assess(traffic, "collision", precision=0.01)

    points, usual = risk()
    monkeypatch.setattr(simplifying, "TOLERANCE_NMI", 0.002)
    more_points, finer = risk()
    assert more_points > 2 * points
    assert usual["probability"].item() == pytest.approx(finer["probability"].item(), rel=0.1)
