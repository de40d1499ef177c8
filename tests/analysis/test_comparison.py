import pytest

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
        assert row["product"] == pytest.approx(row["relative_deviation"] * row["seconds"])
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
    assert "monte-carlo  < " in ran.out
