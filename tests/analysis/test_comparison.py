import re

import pytest

import atmrisk
from tests.support.build import scenario_path


@pytest.mark.long
def test_methods_side_by_side(cli, tmp_path):
    options = (
        "--zone",
        "within-10",
        "--runs",
        3,
        "--precision",
        0.2,
        "--time-limit",
        60,
        "--seed",
        1,
    )
    ran = cli(
        "compare",
        scenario_path("fast-pair"),
        "--method",
        "auto",
        "--method",
        "wr",
        "--json",
        *options,
    )
    assert [row["method"] for row in ran.json["methods"]] == ["auto", "wr"]
    for row in ran.json["methods"]:
        assert row["estimate"] == pytest.approx(2.0081e-3, rel=3.5 * 0.2 / 3**0.5)
        assert row["converged"] == 1
    assert "Relative deviation" in (tmp_path / "atmrisk-out/report.html").read_text()


def test_runs_without_a_hit_give_a_bound(cli):
    ran = cli(
        "compare",
        scenario_path("head-on"),
        "--method",
        "monte-carlo",
        "--zone",
        "collision",
        "--time-limit",
        0.05,
        "--no-report",
    )
    bound = float(re.search(r"monte-carlo  < (\S+)", ran.out)[1])
    # The limit allows from hundreds to millions of samples, and none hits.
    assert 1e-8 < bound < 0.05


def test_the_deviation_of_plain_samples_is_that_of_a_binomial():
    """A run stops at the first batch that reaches the precision, so it may do a little better."""
    runs, scenario = 60, atmrisk.load(scenario_path("fast-pair"))
    options = {"precision": 0.2, "time_limit": 60, "seed": 1, "workers": 1}
    found = atmrisk.compare(scenario, "within-10", methods=["monte-carlo"], runs=runs, **options)
    one = atmrisk.assess(scenario, "within-10", method="monte-carlo", **options)
    binomial = (2.0081e-3 * one.samples.item()) ** -0.5
    assert found.relative_deviation.item() == pytest.approx(binomial, rel=3.5 / (2 * runs) ** 0.5)
    assert found.estimate.item() == pytest.approx(2.0081e-3, rel=3.5 * binomial / runs**0.5)
    assert 0 < found["product"] < found.run_time / 2
