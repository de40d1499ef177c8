"""Assessments given reports, against a Kalman filter that is written from the definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import atmrisk
from tests.support.build import assert_agree, assert_matches, assess, globe, plane, scenario, toml

A, B = plane("A", -80, 0, 90), plane("B", 80, 6, 270)
TAU, SIGMA, NOISE = 3.0, 1.5, 0.1
NAVIGATION = {"navigation": {"cross_track": SIGMA, "correlation_time": TAU}}
COLUMNS = ["id", "time (min)", "east (nmi)", "north (nmi)", "altitude (ft)"]


def reports(times, lefts, name="A"):
    sign, north = (1, 0) if name == "A" else (-1, 6)
    rows = [
        (name, t, sign * (8 * t - 80), north + sign * y, 35_000)
        for t, y in zip(times, lefts, strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def kalman(times, lefts, until):
    """The mean and the variance of a navigation error at each of the times `until`."""
    drift, steady = np.array([[0, 1], [-(TAU**-2), -2 / TAU]]), np.diag([1, TAU**-2]) * SIGMA**2

    def ahead(mean, covariance, lapse):
        carry = linalg.expm(drift * lapse)
        return carry @ mean, steady + carry @ (covariance - steady) @ carry.T

    mean, covariance, now = np.zeros(2), steady, 0.0
    for time, left in zip(times, lefts, strict=True):
        (mean, covariance), now = ahead(mean, covariance, time - now), time
        gain = covariance[:, 0] / (covariance[0, 0] + NOISE**2)
        mean, covariance = (
            mean + gain * (left - mean[0]),
            covariance - np.outer(gain, covariance[0]),
        )
    return [(m[0], c[0, 0]) for m, c in (ahead(mean, covariance, each - now) for each in until)]


@pytest.mark.long
@pytest.mark.parametrize(("last", "left"), [(6, 0.4), (8.5, 0.15), (9, -0.05)])
def test_the_filter_and_the_risk_are_those_of_kalman(last, left):
    """The pass is so fast that only the cross-track errors at its moment count."""
    times = np.linspace(1, last, 12)
    lefts = {"A": left * times + 0.1 * np.sin(5 * times), "B": 0.1 * times}
    table = pd.concat([reports(times, own, name) for name, own in lefts.items()])
    result = assess(
        scenario(A, B, uncertainty=NAVIGATION), "0.02,100", observed=table, observed_error="0.1,25"
    )
    (now, a), (_, b) = (kalman(times, own, [last, 10]) for own in lefts.values())
    known = result.sel(filtered="A")
    assert (known.filtered_left.item(), known.filtered_left_error.item() ** 2) == pytest.approx(now)
    miss = stats.norm(6 - a[0] - b[0], (a[1] + b[1]) ** 0.5)
    assert_matches(result, miss.cdf(0.02) - miss.cdf(-0.02), slack=0.01)
    assert (result.attrs["window_start"], result.flight_hours.item()) == pytest.approx(
        (last, (20 - last) / 30)
    )


@pytest.mark.long
@pytest.mark.parametrize("zone", ["conflict", "short-term", "collision", "well-clear"])
@pytest.mark.parametrize(
    "errors",
    ["prediction", "rnp1", {"speed": {"along_track": 9}, "wind": {"speed": 15}}],
    ids=["brownian", "navigation", "speed and wind"],
)
def test_a_report_that_tells_nothing_changes_nothing(errors, zone):
    plans = scenario(
        globe("A", 50, 0, 90), globe("B", 49, 1.25, 0), uncertainty=errors, duration=12
    )
    table = pd.DataFrame(
        [("A", 0.5, 50, 0.1, 35_000)], columns=["id", "time (min)", "lat", "lon", "altitude (ft)"]
    )
    given = assess(plans, zone, observed=table, observed_error="1000,1000", precision=0.05)
    assert_agree(given, assess(plans, zone, precision=0.05, seed=2))


@pytest.mark.long
def test_three_aircraft_against_plain_samples():
    plans = scenario(A, B, plane("C", 0, -86, 0), uncertainty="prediction", duration=14)
    options = {"observed": reports([2, 4], [0.3, 0.9]), "precision": 0.05}
    plain = assess(plans, "near-collision", method="monte-carlo", seed=2, **options)
    assert_agree(assess(plans, "near-collision", **options), plain)


@pytest.mark.long
def test_the_command_writes_its_report(cli, tmp_path):
    (tmp_path / "plans.toml").write_text(toml(A, B, uncertainty=NAVIGATION, zone=["conflict"]))
    reports([2, 4], [0.3, 0.9]).to_csv(tmp_path / "seen.csv", index=False)
    found = cli("assess", "plans.toml", "--observed", "seen.csv", "--json", "--seed", 1).json
    assert (found["start"], found["filtered"][0]["left"]) == pytest.approx((4, 0.9), abs=0.01)
    assert "given 2 reports" in (tmp_path / "atmrisk-out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("errors", "table", "words"),
    [
        (NAVIGATION, reports([2], [0]).assign(id="Z"), "no flight 'Z'"),
        (NAVIGATION, reports([25], [0]), "leave some time"),
        (["rnp1", "rvsm"], reports([2], [0]), "heavy tails"),
        pytest.param(
            NAVIGATION, reports([1, 2], [0, 40]), "2: A is .* across", marks=pytest.mark.long
        ),
    ],
)
def test_reports_that_cannot_be_taken_are_refused(errors, table, words):
    with pytest.raises(atmrisk.InputError, match=words):
        assess(scenario(A, B, uncertainty=errors), "conflict", observed=table)
