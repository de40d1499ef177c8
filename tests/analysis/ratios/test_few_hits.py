"""A ratio that rests on hardly any entries, as when a time limit ends its run."""

import math

import numpy as np
import pytest

import atmrisk
from atmrisk.analysis.ratios.estimation import Totals
from atmrisk.simulation.encounter_models.outcomes import (
    INDUCED,
    OUTCOMES,
    POWERS,
    RESOLVED,
    UNRESOLVED,
)
from tests.support.build import plane, scenario

ONLY_HIGH_FLIERS = """# labels_initial
"A", "L", "v"
# G_initial
0 1 0
0 0 0
0 0 0
# r_initial
2 2 1
# N_initial
1 {high}
1 0
0 1
1
# boundaries
*
500 3000 9000
60 120
"""
"""One kind of aircraft flies low, and another kind, which is `high` times as common, never does."""


def totals(weights):
    sums = np.zeros((OUTCOMES, POWERS))
    for outcome, hits in weights.items():
        sums[outcome] = np.power.outer(np.array(hits, float), range(POWERS)).sum(axis=0)
    return Totals(sums, samples=4000, mean_weight=1.0, plain_share=0.005)


@pytest.mark.parametrize(
    "weights",
    [
        {RESOLVED: [2], INDUCED: [1]},
        {RESOLVED: [0.1]},
        {RESOLVED: [0], UNRESOLVED: [0]},
        {RESOLVED: [1e-200], UNRESOLVED: [1e-200]},
        {RESOLVED: [0.01] * 50, INDUCED: [0]},
    ],
)
def test_too_few_hits_give_no_figure(weights):
    ratio = totals(weights).ratio("probability", 0.05)
    assert ratio.status == "unconverged"
    assert math.isnan(ratio.probability)
    assert (ratio.lower, ratio.upper) == (0, math.inf)


def test_one_hit_among_many_has_about_the_interval_of_a_poisson_count():
    ratio = totals({RESOLVED: [1] * 999, UNRESOLVED: [1]}).ratio("probability", 0.05)
    assert ratio.status == "unconverged"
    assert ratio.probability == pytest.approx(1e-3)
    assert 5.57e-3 < ratio.upper < 1e-2
    assert 2.5e-5 < ratio.lower < 2e-4


def early(folder, high, **options):
    (path := folder / "model.txt").write_text(ONLY_HIGH_FLIERS.format(high=high))
    own = scenario(plane("Own", 0, 0, 30, 40, 2000), uncertainty="none", duration=5)
    return atmrisk.ratio(path, own=own, mitigation="avoid", time_limit=1e-6, seed=1, **options)


@pytest.mark.long
@pytest.mark.parametrize("method", ["auto", "monte-carlo"])
def test_a_run_that_ends_early_is_plainly_unconverged(tmp_path, method):
    result = early(tmp_path, 30, method=method, density=0.01)
    assert set(result["risk_ratio_status"].values) == {"unconverged"}
    for name in ("risk_ratio", "induced_ratio", "geometry_risk_ratio"):
        assert ((result[f"{name}_upper"] < 1000) | result[name].isnull()).all()
    atmrisk.report.write_html(result, tmp_path / "report.html")


@pytest.mark.long
def test_a_model_whose_samples_all_weigh_nothing_is_refused(tmp_path):
    with pytest.raises(atmrisk.InputError, match="almost never fly in the altitude layer"):
        early(tmp_path, 1e12, method="monte-carlo")
