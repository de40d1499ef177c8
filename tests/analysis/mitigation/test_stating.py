"""How a mitigation is stated, stored, shown and refused."""

import pytest

import atmrisk
from atmrisk.formats.scenario.writer import write_scenario
from tests.support.build import assess, scenario, toml
from tests.support.mitigated import PERFECT, through

A, B = through("A", 90, 480, 30_000), through("B", 270, 480, 30_000)
HALF = {"tcas": PERFECT | {"responds": 0.5}}


def head_on(*aircraft, **more):
    return scenario(*(aircraft or (A, B)), uncertainty="none", duration=4, **more)


def barriers_by_aircraft(plans):
    return [plans.mitigation_of(flight) for flight in plans.flights]


def test_files_keep_every_aircrafts_own(tmp_path):
    own = {"avoid": {"range": "2 km", "delay": "4 s"}}
    third = through("C", 0, 480, 31_000, mitigation="none")
    plans = head_on(A, B | {"mitigation": own}, third, mitigation=["tcas", "controller"])
    stated = barriers_by_aircraft(plans)
    assert [each.barriers for each in stated] == [["controller", "tcas"], ["avoid"], []]
    write_scenario(plans, tmp_path / "again.toml")
    atmrisk.save_result(atmrisk.check(plans), tmp_path / "result.nc")
    for name in ("again.toml", "result.nc"):
        assert barriers_by_aircraft(atmrisk.load(tmp_path / name)) == stated


@pytest.mark.parametrize(
    ("stated", "seconds"),
    [
        ({}, (11.5, 7.5)),
        ({"delay": "19 s"}, (19, 0)),
        ({"more_delay": 0}, (19, 0)),
        ({"more_delay": "5 s"}, (19, 5)),
    ],
)
def test_files_keep_the_delay_of_a_remote_pilot(stated, seconds, tmp_path):
    plans = head_on(mitigation={"avoid": stated})
    write_scenario(plans, tmp_path / "again.toml")
    atmrisk.save_result(atmrisk.check(plans), tmp_path / "result.nc")
    for name in ("again.toml", "result.nc"):
        avoid = atmrisk.load(tmp_path / name).mitigation.avoid
        assert (60 * avoid.delay, 60 * avoid.more_delay) == pytest.approx(seconds)


@pytest.mark.long
def test_the_option_replaces_those_of_all_aircraft_and_json_has_both_risks(cli, tmp_path):
    plans = toml(A, B | {"mitigation": "none"}, uncertainty="none", duration=4, zone=["nmac"])
    (tmp_path / "plans.toml").write_text(plans)
    (tmp_path / "half.toml").write_text(toml(uncertainty=None, duration=None, mitigation=HALF))
    half = (tmp_path / "half.toml").read_text().replace("aircraft = []", "")
    (tmp_path / "half.toml").write_text(half)
    options = "--json", "--no-report", "--seed", 1, "--precision", 0.05
    found = cli("assess", "plans.toml", "--mitigation", "half.toml", *options).json
    (zone,) = found["zones"]
    assert (zone["unmitigated"], zone["induced"]) == (1, 0)
    assert zone["risk_ratio"] == zone["probability"] == pytest.approx(0.25, rel=3.5 * 0.05)
    assert zone["risk_ratio_lower"] < zone["risk_ratio"] < zone["risk_ratio_upper"]
    assert [row["barrier"] for row in found["barriers"]] == ["none", "tcas"]
    assert "unmitigated" not in cli("assess", "plans.toml", *options).json["zones"][0]


@pytest.mark.long
def test_the_report_gives_both_risks_and_does_not_say_that_nobody_intervenes(tmp_path):
    pages = []
    for barriers in ("none", HALF):
        result = assess(head_on(mitigation=barriers), "nmac", precision=0.2)
        atmrisk.report.write_html(result, tmp_path / "report.html")
        pages.append((tmp_path / "report.html").read_text())
    assert ["Risk ratio" in page for page in pages] == [False, True]
    assert ["is unmitigated" in page for page in pages] == [True, False]


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ("tcass", "did you mean 'tcas'"),
        ({"tcas": {"respond": 1}}, "responds"),
        ({"tcas": {"responds": 70}}, "responds"),
        ({"tcas": {"responds": True}}, "responds"),
        ({"avoid": {"delay": "3 ft"}}, "delay"),
        ({"controller": {"manoeuvre": "left"}}, "manoeuvre"),
        (["tcas", "tcas"], "twice"),
        (3, "mitigation"),
    ],
)
def test_a_bad_one_is_named_with_its_file(stated, words):
    with pytest.raises(atmrisk.InputError, match=f"scenario.toml.*{words}"):
        head_on(mitigation=stated)


@pytest.mark.parametrize(
    "options", [{"method": "importance"}, {"method": "splitting", "score": "distance"}], ids=str
)
@pytest.mark.long
def test_a_method_that_cannot_take_it_says_so(options):
    with pytest.raises(atmrisk.InputError, match="cannot take a mitigation"):
        assess(head_on(mitigation=HALF), "nmac", **options)


@pytest.mark.parametrize("answer", [None, 1.0, ([1, 2, 3], 0), (float("inf"), 0)], ids=str)
@pytest.mark.long
def test_a_logic_with_a_bad_answer_is_told_so(answer):
    with pytest.raises(atmrisk.InputError, match="a logic"):
        assess(head_on().with_mitigation(lambda seen: answer), "nmac")
