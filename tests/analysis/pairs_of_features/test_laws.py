"""Every two features work together or are refused by name, and obey laws that need no reference.

Each pair of features draws a few of the laws. `ATMRISK_LAW_ROUND` draws others, on other jobs.
"""

import itertools
import math
import os
import tempfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import atmrisk
from tests.support import features
from tests.support.features import FEATURES, is_named_in, job_with

ROUND = int(os.environ.get("ATMRISK_LAW_ROUND", 0))
PRECISION = 0.1
DEVIATIONS = 4.5
"""Of a thousand comparisons, one fails by chance in one round of 150."""
COSTLY = {*features.BARRIERS, "observed"}
PAIRS = list(itertools.combinations(FEATURES, 2))


class Figure(NamedTuple):
    value: float
    lower: float
    upper: float

    def exceeds(self, other):
        """Each arm of a 95% interval is 1.96 standard errors long."""
        arms = math.hypot(self.value - self.lower, other.upper - other.value)
        return self.value - other.value > DEVIATIONS / 1.96 * arms + 1e-9 * self.value

    def scaled(self, factor):
        return Figure(*(factor * each for each in self))


def figure_of(result, name, lower, upper):
    value, lower, upper = (float(result[each].squeeze()) for each in (name, lower, upper))
    return Figure(value if lower else 0.0, lower, upper)


def entries(result):
    return figure_of(result, "expected_pairs", "expected_pairs_lower", "expected_pairs_upper")


def of_the_pair(result, pair):
    is_it = [{a, b} == set(pair) for a, b in zip(result.a.values, result.b.values, strict=True)]
    own = result.isel(pair=is_it.index(True))
    return figure_of(own, "pair_probability", "pair_lower", "pair_upper")


def figures(result, job):
    found = {
        "entries": entries(result),
        "any": figure_of(result, "probability", "lower", "upper"),
        "pair": of_the_pair(result, job.pair),
    }
    if "area" in job.spaces:
        found["area"] = figure_of(result, "area_probability", "area_lower", "area_upper")
    return found


def assert_same(one, other, name=""):
    assert not (one.exceeds(other) or other.exceeds(one)), (name, one, other)


def settings(job, seed, is_search=False, **more):
    """Barriers take long to fly, and a search takes many runs."""
    precision = PRECISION * (2 if job.is_mitigated else 1) * (2 if is_search else 1)
    return {"seed": seed, "workers": 1, "precision": precision} | job.options | more


def assessed(job, seed=1, **more):
    return atmrisk.assess(job.scenario(), **settings(job, seed, **more), **job.observed)


def unchanged_by(change, same_hours=True):
    def law(job, result):
        other = change(job)
        found = assessed(other, 2)
        for name, figure in figures(result, job).items():
            assert_same(figure, figures(found, other)[name], name)
        if same_hours:
            assert found.flight_hours == pytest.approx(result.flight_hours.item(), rel=0.01)

    return law


def in_traffic(job, result):
    """With more than 24 aircraft, pairs are screened. Reports and flows take fewer."""
    count = 4 if job.reports or job.has_flows else 24
    unchanged_by(lambda own: features.with_strangers(own, count), False)(job, result)


def for_every_subject(job, result):
    """Without barriers, the pair is also the same when nobody else flies."""
    others = [job.copy() for _ in range(3)]
    for other, options in zip(others, ({}, {"aircraft": "B"}, {"pair": ("B", "A")}), strict=True):
        other.options = options
    if not job.is_mitigated:
        others[0].flights.pop("C")
    for other in (each for each in others if each.options != job.options or not each.options):
        assert_same(of_the_pair(result, job.pair), of_the_pair(assessed(other, 2), job.pair))


def with_a_larger_zone(job, result):
    other = job.copy()
    other.zone = {key: 1.3 * size for key, size in job.zone.items()}
    larger = figures(assessed(other, 2), other)
    assert not any(own.exceeds(larger[name]) for name, own in figures(result, job).items())


def with_a_shorter_window(job, result):
    """It ends just as A and B pass."""
    other = job.copy()
    other.keys["duration"] = features.MINUTES / 2 - job.keys.get("start", 0)
    found = assessed(other, 2)
    if job.has_flows:
        assert "a flow has no window" in str(found.attrs)
    else:
        assert not entries(found).exceeds(entries(result))
        assert found.flight_hours < result.flight_hours


def with_wider_limits(job, result):
    order = ["not met", "inconclusive", "met"]
    limits = [result.lower.item() / 3, min(20 * result.upper.item(), 1)]
    verdicts = [assessed(job, limit=each, rate_limit=each).verdict.item() for each in limits]
    assert order.index(verdicts[0]) <= order.index(verdicts[1])
    assert verdicts[0] != "met" and verdicts[1] != "not met"


def as_flows_and_as_their_flights(job, result):
    """One flight of A meets those of B that start every so often, on a grid around its own start.

    Flights of flows are in flight at their first point, as recorded ones are.
    """
    if job.is_mitigated or job.reports or "area" in job.spaces or "duration" in job.keys:
        unchanged_by(features.mirrored)(job, result)
        return
    flows, flights, step = job.copy(), job.copy(), 0.1
    flows.options, flights.options = {}, {"aircraft": "A"}
    flows.flights = {name: job.flights[name] | {"per_hour": 6} for name in "AB"}
    own, other = ({k: v for k, v in job.flights[n].items() if k != "per_hour"} for n in "AB")
    starts = np.arange(-5.5, 5.5, step) + step / 3
    flights.flights = {"A": own} | {f"B{n}": other | {"start": t} for n, t in enumerate(starts)}
    flights.recorded = tuple(flights.flights)
    explicit = entries(assessed(flights, 2)).scaled(6 * 6 * step / 60)
    # The grid misses the ends of the range of lags by up to half a step each.
    explicit = Figure(explicit.value, explicit.lower * 0.96, explicit.upper * 1.04)
    assert_same(entries(assessed(flows, 3)), explicit)


def in_a_written_result(job, result):
    with tempfile.TemporaryDirectory() as folder:
        atmrisk.save_result(result, Path(folder, "result.nc"))
        scenario = atmrisk.load(Path(folder, "result.nc"))
    again = atmrisk.assess(scenario, **settings(job, 1), **job.observed)
    assert again.probability == pytest.approx(result.probability.item(), rel=1e-6, abs=0)


def without_reports(job, result):
    """The other commands take no reports."""
    job = job.copy()
    if job.reports:
        job.reports = []
        result = assessed(job)
    return job, result


def under_size(job, result):
    job, result = without_reports(job, result)
    own = figures(result, job)["any"]
    sized = atmrisk.size(job.scenario(), own.value, **settings(job, 2, True))
    assert sized.outcome == "solved" or "recording" in sized.message.item()
    assert not abs(sized.value.item() - job.zone["horizontal"]) > 0.35


def under_space(job, result):
    job, result = without_reports(job, result)
    job.options, target = {"pair": job.pair}, of_the_pair(result, job.pair).value / 4
    spaced = atmrisk.space(job.scenario(), target, move="B", **settings(job, 2, True))
    if spaced.outcome != "solved":
        assert "recording" in spaced.message.item()
        return
    after = atmrisk.assess(atmrisk.moved(spaced), **settings(job, 3))
    assert_same(of_the_pair(after, job.pair), Figure(target, target / 1.5, target * 1.5))


def under_compare(job, result):
    job, result = without_reports(job, result)
    methods = ["monte-carlo" if result.probability > 1e-3 else "auto"]
    found = atmrisk.compare(job.scenario(), methods=methods, runs=2, **settings(job, 2))
    value = found.estimate.item()
    assert_same(figures(result, job)["any"], Figure(value, value / 1.15, value * 1.15))


def under_check(job, result):
    job, result = without_reports(job, result)
    checked = atmrisk.check(job.scenario(), **job.options)
    for key in ("approach_horizontal", "approach_vertical"):
        np.testing.assert_allclose(np.sort(checked[key]), np.sort(result[key]))


def is_refused(run, job, features_refused):
    """Says whether the job has one of these features, and then checks that the run names it."""
    has = {"flows": job.has_flows, "tcas": job.is_mitigated}
    present = [each for each in features_refused if has[each]]
    if present:
        with pytest.raises(atmrisk.InputError) as refusal:
            run()
        assert any(is_named_in(str(refusal.value), each) for each in present), refusal.value
    return bool(present)


def under_resolve(job, result):
    job, result = without_reports(job, result)
    job.options, target = {}, of_the_pair(result, job.pair).value / 4

    def resolve():
        options = {"delay": 1, "move": "A"} | settings(job, 2, True)
        return atmrisk.resolve(job.scenario(), target or 1e-9, **options)

    if is_refused(resolve, job, ["flows", "tcas"]):
        return
    resolved = resolve()
    left = set(zip(resolved.unresolved_a.values, resolved.unresolved_b.values, strict=True))
    after = atmrisk.assess(atmrisk.moved(resolved), **settings(job, 3))
    for pair in itertools.combinations(job.flights, 2):
        is_over = of_the_pair(after, pair).exceeds(Figure(target, target, 1.2 * target))
        assert not is_over or pair in left


def under_contain(job, result):
    """A flight's buffers are those of its mirror image."""

    def buffers(own, seed):
        found = atmrisk.contain(own.scenario(), 1e-3, aircraft="A", precision=0.1, seed=seed)
        return [found[name].item() for name in ("time", "horizontal", "vertical")]

    if not is_refused(lambda: buffers(job, 1), job, ["flows"]):
        assert buffers(job, 1) == pytest.approx(buffers(features.mirrored(job), 2), rel=0.15)


def under_problem(job, result):
    job, result = without_reports(job, result)

    def problem():
        return atmrisk.problem(job.scenario(), pair=job.pair)

    if not is_refused(problem, job, ["flows"]):
        precision = settings(job, 2)["precision"]
        found = atmrisk.engine.estimate(problem(), precision=precision, seed=2, workers=1)
        figure = Figure(found.probability, found.lower, found.upper)
        assert_same(of_the_pair(result, job.pair), figure)


SYMMETRIES = {
    "mirrored": unchanged_by(features.mirrored),
    "moved in space": unchanged_by(features.moved_in_space),
    "on the other surface": unchanged_by(features.on_the_other_surface),
    "moved in time": unchanged_by(features.moved_in_time),
    "renamed": unchanged_by(features.renamed),
    "with a stranger": unchanged_by(lambda job: features.with_strangers(job, 1), False),
    "in traffic": in_traffic,
}
OTHER_LAWS = [
    for_every_subject,
    with_a_larger_zone,
    with_a_shorter_window,
    with_wider_limits,
    as_flows_and_as_their_flights,
    in_a_written_result,
    under_size,
    under_space,
    under_compare,
    under_check,
    under_resolve,
    under_contain,
    under_problem,
]


LAWS = SYMMETRIES | {law.__name__: law for law in OTHER_LAWS}


def drawn_by(pair):
    """A feature meets each law with some other feature, and the rounds go through all of them.

    Barriers take so long to fly that a pair with one draws a single law, and the others two.
    """
    turn, names = sum(map(list(FEATURES).index, pair)) + ROUND, list(LAWS)
    if features.BARRIERS & set(pair):
        return [names[turn % len(names)]]
    return [names[turn % len(SYMMETRIES)], OTHER_LAWS[turn % len(OTHER_LAWS)].__name__]


def laws_for(pair):
    """A costly feature meets each law only once in a round."""
    costly = COSTLY & set(pair)
    earlier = [each for each in PAIRS[: PAIRS.index(pair)] if costly and costly <= set(each)]
    met = {name for each in earlier for name in drawn_by(each)}
    return {name: LAWS[name] for name in drawn_by(pair) if name not in met}


def test_each_feature_meets_each_law():
    for feature in FEATURES:
        met = {name for pair in PAIRS if feature in pair for name in laws_for(pair)}
        assert met == set(LAWS)


@pytest.mark.long
@pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)
def test_two_features_work_together_or_are_refused_by_name(pair):
    job = job_with(pair, np.random.default_rng([ROUND, zlib.crc32(" ".join(pair).encode())]))
    try:
        result = assessed(job)
    except atmrisk.InputError as refusal:
        assert all(is_named_in(str(refusal), each) for each in pair), refusal
        return
    if job.has_flows and job.is_mitigated:
        # Flows are flown two at a time, and the third can make them manoeuvre.
        assert result.status == "unconverged" and "in place of flows" in result.message.item()
        del job.flights["C"]
        result = assessed(job)
    assert result.status == "converged", result.message.item()
    assert 1e-20 < result.probability < 0.9
    for name, law in laws_for(pair).items():
        try:
            law(job, result)
        except AssertionError as failure:
            raise AssertionError(f"{name}: {failure}") from failure
