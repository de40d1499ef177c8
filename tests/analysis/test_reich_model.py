"""The Reich model alone."""

import math

import pytest
from scipy import stats

import atmrisk
from tests.support.build import fault_path, scenario_path

MONITORED = {"passing_frequency": 2.5, "lateral_overlap": 0.058, "vertical_overlap": 1.7e-8}


def test_reich_alone_by_hand():
    errors = atmrisk.Uncertainty(navigation={"cross_track": 1, "vertical": 80})
    result = atmrisk.reich(errors, lateral=20, opposite=0.1, overlap=0.5)
    lateral = 2 * 0.031 * stats.norm.pdf(20, scale=math.sqrt(2)) * math.sinh(0.31) / 0.31
    exposure = 0.033 / 120 * 0.1 * (960 / 0.066 + 20 / 0.062 + 1.5 * 6076.1 / 110)
    assert result.accident_rate.item() == pytest.approx(lateral * 0.5 * exposure, rel=1e-3, abs=0)
    again = atmrisk.reich(errors, lateral=result.spacing.item(), opposite=0.1, overlap=0.5)
    assert again.accident_rate.item() == pytest.approx(5e-9, rel=1e-6, abs=0)


def test_reich_from_the_command_line(cli):
    ran = cli(
        "reich",
        "--uncertainty",
        scenario_path("adjacent-levels-laplace"),
        "--vertical",
        "FL10",
        "--opposite",
        0.1,
        "--json",
    )
    assert ran.json["verdict"] == "not met"
    assert ran.json["spacing"] > 1000
    assert cli("reich", "--uncertainty", "prediction", "--same", 1).code == 2


def test_icaos_global_specification_comes_to_its_target():
    """Doc 9574 pairs these three figures with 2.5e-9. The relative speeds add a few per cent."""
    result = atmrisk.reich(**MONITORED)
    speeds = 1 + 20 * 0.033 / (2 * 480 * 0.031) + 1.5 * 0.033 * 6076.1 / (2 * 480 * 55)
    assert result.accident_rate.item() == pytest.approx(
        2.5 * 0.058 * 1.7e-8 * speeds, rel=1e-5, abs=0
    )
    assert result.accident_rate.item() == pytest.approx(2.5e-9, rel=0.02, abs=0)
    assert result.attrs["tls"] == 2.5e-9


def test_height_keeping_error_alone_has_half_of_the_target(cli):
    arguments = (
        "reich",
        "--uncertainty",
        fault_path("height-keeping.toml"),
        "--vertical",
        1000,
        "--opposite",
        1,
    )
    found = cli(*arguments, "--json").json
    assert found["accident_rate"] == pytest.approx(4.07e-9, rel=2e-3, abs=0)
    assert (found["verdict"], found["inputs"]["tls"]) == ("not met", 2.5e-9)
    assert found["spacing"] > 1000
    assert "2.5e-9, for height-keeping error alone: not met" in cli(*arguments).out
    assert cli(*arguments, "--json", "--solve", "lateral").json["verdict"] == "not met"
    assert cli(*arguments, "--json", "--tls", 5e-9).json["verdict"] == "met"


@pytest.mark.parametrize(
    ("passings", "minutes", "expected"), [(1, 0.05, "met"), (1, 20, "not met"), (3, 0, "not met")]
)
def test_time_at_a_wrong_level_counts_against_the_whole_target(passings, minutes, expected):
    seen = {"wrong_level": minutes, "flight_hours": 1e6, "level_overlap": 0.54}
    result = atmrisk.reich(**MONITORED | {"passing_frequency": passings}, **seen)
    ratio = 0.54 * minutes / 60e6 / 1.7e-8
    assert result.wrong_level_rate.item() == pytest.approx(
        ratio * result.technical_rate.item(), rel=1e-9, abs=0
    )
    assert result.accident_rate == result.technical_rate + result.wrong_level_rate
    assert result.verdict == expected


def test_no_verdict_is_printed_for_a_spacing_that_nobody_gave(cli):
    arguments = ("reich", "--uncertainty", "rnp1", "--uncertainty", "rvsm", "--opposite", 0.1)
    text, found = cli(*arguments).out, cli(*arguments, "--json").json
    assert (
        "met" not in text.split() and "Accidents" not in text and "spacing that just meets" in text
    )
    assert found["verdict"] == "inconclusive" and "no spacing was given" in found["reason"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--uncertainty rnp1 --vertical 100 --opposite 0.1", "no vertical error"),
        ("--uncertainty rnp1 --solve vertical --opposite 0.1", "no vertical error"),
        ("--uncertainty rvsm --lateral 5 --opposite 0.1", "no lateral error"),
        ("--vertical-overlap 1e-8 --opposite 0.1", "probability of lateral overlap"),
        ("--uncertainty rvsm --vertical 1000 --opposite 1 --passing-frequency 1", "only one"),
        ("--uncertainty rvsm --vertical 1000 --opposite 1 --wrong-level 3", "add flight_hours"),
        ("--uncertainty rvsm --vertical 1000 --opposite 1 --lateral-overlap 2", "lateral_overlap"),
    ],
)
def test_what_would_give_no_true_answer_is_refused(arguments, words, cli):
    ran = cli("reich", *arguments.split())
    assert ran.code == 2 and words in ran.err


def test_an_inconclusive_verdict_is_printed_with_its_rate_and_reason(cli):
    errors = ("--uncertainty", "rnp0.3", "--uncertainty", "rvsm")
    printed = cli("reich", *errors, "--vertical", 1000, "--opposite", 0.1).out
    found = atmrisk.reich(["rnp0.3", "rvsm"], vertical=1000, opposite=0.1)
    assert found["verdict"] == "inconclusive"
    assert ": inconclusive" in printed
    assert found["reason"].item() in printed
    assert "per flight hour" in printed
