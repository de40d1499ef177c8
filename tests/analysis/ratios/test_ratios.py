"""Risk ratios over models and tables whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import atmrisk
from atmrisk.analysis.execution import checkpoint
from atmrisk.analysis.ratios import estimation
from tests.support.build import assert_holds, plane, scenario, scenario_path
from tests.support.mitigated import PERFECT

FEET = 1852 / 0.3048
STRAIGHT = """# labels_initial
"L", "v"
# G_initial
0 1
0 0
# r_initial
2 2
# N_initial
1 3
1 0
0 1
# boundaries
500 3000 9000
59.99 60.01 180
"""
SURE = {
    "range": 20,
    "field_of_view": 360,
    "delay": 0,
    "manoeuvre": "vertical",
    "vertical_rate": 2000,
}
SURE |= {"position_error": 0, "height_error": 0}


@pytest.fixture
def straight(tmp_path):
    (path := tmp_path / "straight.txt").write_text(STRAIGHT)
    return path


def own(speed):
    return scenario(plane("Own", 0, 0, 30, speed, 2000), uncertainty="none", duration=5)


def ratio(*models, **options):
    return atmrisk.ratio(*models, **{"seed": 1, "workers": 1, "zones": "nmac", **options})


@pytest.mark.long
@pytest.mark.parametrize("speed", [0, 40])
def test_the_gas_model(straight, speed):
    """Level and straight traffic enters the zone with the share of the window that this covers."""
    barrier = {"avoid": SURE | {"detects": 0.9}}
    result = ratio(straight, own=own(speed), mitigation=barrier, density=0.01, precision=0.03)
    assert_holds(result, "unmitigated", 500 * 100 / (3 * FEET * 3000), 0.005)
    assert_holds(result, "risk_ratio", 0.1)
    closure = 2 / np.pi * (speed + 60) * special.ellipe(4 * speed * 60 / (speed + 60) ** 2)
    entries = 0.01 * closure * 1000 * 200 / FEET**2
    assert_holds(result, "unmitigated_rate", entries)
    assert_holds(result, "collision_rate", 0.1 * 0.1 * entries)
    verdicts = dict(zip(result.limit_standard.values, result.limit_verdict.values, strict=True))
    assert (verdicts["sora-c"], verdicts["sora-d"]) == ("met", "inconclusive")


@pytest.mark.long
def test_traffic_that_only_climbs_enters_through_the_floor(tmp_path):
    text = STRAIGHT.replace('"v"', '"\\dot h"').replace("59.99 60.01 180", "599 601 900")
    (path := tmp_path / "balloons.txt").write_text(text)
    result = ratio(path, own=own(0), mitigation={"avoid": {"detects": 0}}, density=0.01)
    assert_holds(result, "unmitigated_rate", 0.01 * np.pi * 500**2 * 600 * 60 / FEET**3)


@pytest.mark.long
def test_auto_agrees_with_plain_monte_carlo_for_aircraft_that_turn():
    options = {"mitigation": "avoid", "zones": "well-clear-small", "precision": 0.07}
    auto, plain = ratio(**options), ratio(**options, method="monte-carlo", seed=2)
    for name in ("risk_ratio", "unmitigated", "induced"):
        arms = [
            (each[f"{name}_upper"] - each[f"{name}_lower"]).item() / 3.92 for each in (auto, plain)
        ]
        assert abs((auto[name] - plain[name]).item()) < 3.5 * np.hypot(*arms), name
    assert set(auto.limit_verdict.values) == {"inconclusive"}


def encounters():
    """Two hits, and a pass that is far off."""
    rows = []
    for name, weight, aside, above in (("hit", 1, 0, -20), ("far", 97, 9, 0), ("late", 2, 0, -20)):
        for time, east in ((0, -8), (90, 4)):
            rows += [(name, weight, "own", time, east, 0, 30_000)]
            rows += [(name, weight, "other", time, -east, aside, 30_000 + above)]
    rows += [("late", 2, "other", 30, 4, 0, 29_980), ("late", 2, "other", 57, 0.4, 0, 29_980)]
    columns = [
        "encounter",
        "weight",
        "id",
        "time (s)",
        "east (nmi)",
        "north (nmi)",
        "altitude (ft)",
    ]
    return pd.DataFrame(rows, columns=columns)


@pytest.mark.long
def test_a_table_with_weights():
    result = ratio(encounters(), mitigation={"tcas": PERFECT | {"responds": 0.9999}})
    assert_holds(result, "unmitigated", 0.03)
    assert_holds(result, "risk_ratio", 1e-4)
    assert result.geometry.values.tolist() == ["head-on, level"]


@pytest.mark.long
def test_it_resumes_and_runs_on_dask_with_the_same_numbers(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"mitigation": {"tcas": PERFECT | {"responds": 0.5}}}
    whole = ratio(encounters(), **options)

    def stop(stage, done, count):
        if done == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "_QUIET_START", 0)
    with pytest.raises(KeyboardInterrupt):
        ratio(encounters(), checkpoint=tmp_path, progress=stop, **options)
    resumed = ratio(encounters(), checkpoint=tmp_path, **options)
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        spread = ratio(encounters(), scheduler=client, **options)
    assert resumed.attrs["resumed_jobs"] == 3
    assert whole.risk_ratio.item() == resumed.risk_ratio.item() == spread.risk_ratio.item()


@pytest.mark.long
def test_the_air_risk_of_the_worked_drone_route(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(estimation, "_FIRST_JOBS", 2)
    route = scenario_path("drone-air-risk")
    assert cli("observe", route, "--out", "seen", "--no-report").code == 0
    options = "--own", route, "--density", "seen/result.nc", "--precision", 0.3, "--seed", 1
    ran = cli("ratio", *options, "--limit", "sora-b", "--json")
    assert (ran.code, [row["verdict"] for row in ran.json["limits"]]) == (3, ["inconclusive"])
    risk = ran.json["air_risk"]
    assert 0 < risk["collision_rate"] < risk["unmitigated_collision_rate"]
    assert cli("report", "atmrisk-out/result.nc", "seen/result.nc", "--csv").code == 0
    assert "rate of collisions" in (tmp_path / "atmrisk-out" / "report.html").read_text()
    assert "of a risk ratio" in cli("assess", "atmrisk-out/result.nc").err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 3\n", "1\n", "line 8, N_initial: it has 5 numbers, and .* need 6"),
        ("1 3\n", "1 x\n", "line 9, N_initial: 'x' is not a number"),
        ("1 3\n", "1 nan\n", "'nan' is not a number"),
        ("1 3\n", "1 1e200\n", "line 9, N_initial: 1e.200 is too large"),
        ("59.99 60.01 180", "0 1e-300 2e-300", "line 14, boundaries: a bin of v is narrower"),
        ("1 3\n", "1 -3\n", "below 0"),
        ("1 3\n", "0 0\n", "all counts of L are 0"),
        ("0 1\n0 0", "0 1\n0 2", "only 0 and 1"),
        (
            "0 1\n0 0\n# r_initial\n2 2\n# N_initial\n",
            "0 1\n1 0\n# r_initial\n2 2\n# N_initial\n1 1\n",
            "circle",
        ),
        ("500 3000 9000", "500 9000 3000", "line 13, boundaries: L needs 3 rising edges"),
        ("59.99 60.01 180", "*", "v needs the edges"),
        ('"v"', '"bearing"', "no variable v"),
        ("# boundaries", "# edges", "'# boundaries' is missing"),
    ],
)
def test_a_malformed_model_is_named_with_its_line(straight, old, new, words):
    straight.write_text(STRAIGHT.replace(old, new))
    with pytest.raises(atmrisk.InputError, match=f"straight.txt: .*{words}"):
        ratio(straight, mitigation="avoid")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(columns="encounter"), "no column encounter"),
        (lambda table: table[table.id == "own"], "has 1 aircraft"),
        (lambda table: table.assign(weight=range(len(table))), "needs one weight"),
        (lambda table: table.assign(weight=-1), "is no weight"),
        (lambda table: table.rename(columns={"time (s)": "time (h)"}), "unit of the times"),
    ],
)
def test_a_malformed_table_too(change, words):
    with pytest.raises(atmrisk.InputError, match=words):
        ratio(change(encounters()), mitigation="tcas")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mitigation": None}, "needs a mitigation"),
        ({"limit": "sora-e"}, "no standard"),
        ({"limit": "astm-cooperative"}, "needs the zone well-clear-small"),
        ({"zones": "conflict"}, "too close"),
        ({"method": "wr"}, "auto or monte-carlo"),
        ({"density": -1}, "cubic nmi"),
        ({"shares": [1, 2]}, "shares"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, words):
    with pytest.raises(atmrisk.InputError, match=words):
        ratio(**{"mitigation": "avoid", **options})
