import pytest

import atmrisk
from tests.support.build import (
    assert_matches,
    assess,
    example,
    globe,
    plane,
    reference,
    scenario,
    scenario_path,
    toml,
)

ROWS = [row for row in reference("sizes") if "move" in row["quantity"]]


def space(scenario, target, **options):
    return atmrisk.space(scenario, target, **{"seed": 1, "workers": 1, **options})


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["scenario"])
def test_reference(row):
    zone = row["quantity"].split()[-1].rstrip(")")
    result = space(example(row["scenario"]), float(row["target"]), move="B", zone=zone)
    assert result.status == "converged"
    assert result.value.item() == pytest.approx(float(row["value"]), abs=float(row["tolerance"]))


ON_THE_GLOBE = toml(globe("A", 70, 179, 60), globe("B", 70.9, -177, 235), uncertainty="rnp4")


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "by", "target"),
    [
        ("crossing", "time", 1e-8),
        ("crossing-speed-error", "lateral", 1e-12),
        ("adjacent-levels-gaussian", "vertical", 1e-18),
        (None, "lateral", 1e-7),
    ],
)
def test_round_trip_through_the_written_scenario(cli, tmp_path, file, by, target):
    (tmp_path / "globe.toml").write_text(ON_THE_GLOBE)
    path = scenario_path(file) if file else "globe.toml"
    ran = cli("space", path, "--target", target, "--move", "B", "--by", by, "--json", "--seed", 1)
    (row,) = ran.json["moves"]
    assert row["lower"] < row["value"] == abs(row["shift"]) < row["upper"]
    written = atmrisk.load(tmp_path / "atmrisk-out/moved.toml")
    assert_matches(assess(written, written.zones[0], seed=2), target, 0.02)


def between(third):
    """B is too near A, and the nearest fix, to the north, takes it towards C."""
    flights = plane("A", -40, 0, 90), plane("B", 40, 3, 270), plane("C", -40, third, 90)
    return scenario(*flights, uncertainty="rnp1", duration=10)


def test_the_nearest_fix_would_create_a_new_conflict():
    alone = space(between(12), 1e-6, move="B", pair=("A", "B"))
    whole = space(between(12), 1e-6, move="B")
    assert (alone.direction.item(), whole.direction.item()) == ("right", "left")
    assert whole.value.item() == pytest.approx(alone.other_way.item(), abs=0.03)
    assert whole.other_way.item() == pytest.approx(alone.value.item() + 12, abs=0.03)
    assert_matches(assess(atmrisk.moved(whole), "conflict", seed=2), 1e-6, 0.02)


def test_a_narrow_gap_between_two_conflicts_is_found():
    """It is about 0.1 nmi wide, at 8 nmi north."""
    result = space(between(16.15), 1e-6, move="B", precision=0.05)
    assert result["shift"].item() == pytest.approx(5, abs=0.1)
    assert_matches(assess(atmrisk.moved(result), "conflict", seed=2), 1e-6, 0.05)


def test_aircraft_move_together():
    result = space(between(12), 1e-6, move=["B", "C"], precision=0.1)
    after = atmrisk.moved(result)
    assert after.flight("C").y[0] - after.flight("B").y[0] == pytest.approx(9)


def test_without_a_vertical_error_the_zone_height_is_enough():
    row = space(example("head-on"), 1e-9, move="B", by="vertical", precision=0.1)
    assert row.lower <= 900 <= row.value < 900.2


def test_a_target_that_is_met_already():
    row = space(example("head-on"), 1e-3, move="B")
    assert (row.outcome.item(), row.value.item()) == ("already met", 0)


def test_others_can_keep_a_target_out_of_reach():
    row = space(example("three-aircraft"), 1e-9, move="C")
    assert row.outcome == "out of reach"
    assert row.end_probability.item() == pytest.approx(7.139e-5, rel=0.35)
    with pytest.raises(atmrisk.InputError, match="pairs that do not change"):
        atmrisk.moved(row)


def test_the_end_of_the_range_is_no_solution():
    slow = scenario(
        plane("A", 0, 0, 90, 5), plane("B", 0, 1, 90, 5), uncertainty="rnp1", duration=2
    )
    row = space(slow, 1e-9, move="B", by="time", precision=0.1)
    assert (row.outcome.item(), row.value.isnull().item()) == ("out of reach", True)
    assert "1 at 1 min later" in row.message.item()


def test_a_short_pilot_does_not_leave_an_answer_unconverged():
    routes = example("rnp-route-spacing")
    result = atmrisk.space(routes, 1e-9, move=["West1", "West2"], precision=0.04, seed=1, workers=1)
    assert result.status.item() == "converged"
