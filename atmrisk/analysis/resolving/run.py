"""Takes the steps from filed plans to checked ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.risk import estimate_sums
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.execution.time_plan import TimePlan, first_part
from atmrisk.analysis.resolving.chances import FINE, placed
from atmrisk.analysis.resolving.checking import Checker, Pair
from atmrisk.analysis.resolving.first_come import first_come
from atmrisk.analysis.resolving.freedom import Choice, Freedom
from atmrisk.analysis.resolving.goals import AllPairs, EachPair, Goal
from atmrisk.analysis.resolving.puzzle import Puzzle
from atmrisk.analysis.resolving.sampled import Learner, candidates_of
from atmrisk.analysis.resolving.solving import chosen, least_cost, mended, quickly_chosen
from atmrisk.analysis.resolving.timing_only import exact_curves, has_timing_only
from atmrisk.engine import Result
from atmrisk.engine.running.clock import cut_off_at
from atmrisk.engine.running.parallel import child_seed

_FACTORS = 100, 10, 1, 0.1, 0.01
_LOOSER_FACTORS = 100, 10, 3, 1
"""The cost is also found for so many times the target. Sampled curves know nothing under it."""
_MOST_LESSONS = 40
"""A choice is made anew at most so many times, for the curves that the last one ran into."""
_FEW_LESSONS = 3
_MOST_MENDINGS = 12
_SPARE = 3
"""A rate is aimed so many times the precision under its target, which its upper end must meet."""
_NEARLY_THE_LEAST = 1.05
_WITHIN_THE_NOISE = 1.5
"""If a rate cannot be met, the cheapest plans within one of these factors of the least are chosen.
The second is for sampled curves, whose least value is low by chance."""
_MOST_CARRYING = 50

# These are the weights of the stages in a time limit.
_STAGES = {"first come": 2, "choosing": 4, "checking": 3, "other targets": 1}


class Outcome(NamedTuple):
    """A choice, and what is known of it."""

    choice: Choice
    least_cost: float
    unresolved: dict[Pair, Result]
    first_come: Choice
    other_targets: list[tuple[float, float, float]]
    """Each has a factor on the target, the cost of a quick choice for that, and its excess."""


class Resolution:
    """One search for new plans. If `own` is given, only the pairs of that flight count."""

    def __init__(self, freedom: Freedom, zone: Zone, goal: Goal, own: int | None) -> None:
        self.freedom = freedom
        self.zone = zone
        self.goal = goal
        self.own = own
        self.checker = Checker(freedom, zone, goal.span[0])
        self._learner: Learner | None = None
        if has_timing_only(freedom.scenario, zone):
            self.curves = exact_curves(freedom, zone, min(_FACTORS) * goal.span[0])
            if own is not None:
                self.curves.keep_those_of(own)
        else:
            self._learner = Learner(freedom, zone, goal.span)
            self.curves = self._learner.curves

    @property
    def is_sampled(self) -> bool:
        return self._learner is not None

    def run(self, study: Study) -> Outcome:
        plan = TimePlan(study, _STAGES)

        def stage(name: str) -> Study:
            return replace(plan.begin(name), seed=child_seed(study.seed, list(_STAGES).index(name)))

        goal = self.goal
        if isinstance(goal, AllPairs):
            goal = goal.times(1 / (1 + _SPARE * study.precision))
        served = self._first_come(goal, stage("first come"))
        choice, least = self._chosen(goal, served, stage("choosing"))
        checking = stage("checking")
        if isinstance(goal, AllPairs):
            choice, unresolved = self._with_its_rate_checked(goal, choice, checking)
            if not unresolved:
                # The choice was aimed under the rate, and the bound must hold for the rate itself.
                least = least_cost(self.puzzle(self.goal), choice, checking)
        else:
            choice, unresolved = self._with_its_pairs_checked(choice, checking)
        others = self._other_targets(goal, choice, stage("other targets"))
        return Outcome(choice, min(least, self.freedom.cost_of(choice)), unresolved, served, others)

    def puzzle(self, goal: Goal) -> Puzzle:
        return goal.puzzle(self.freedom, self.curves)

    def learn(self, choice: Choice, study: Study, own: int | None = None) -> bool:
        """Makes the curves that a choice runs into, and says whether there were new ones."""
        if self._learner is None:
            return False
        with cut_off_at(study.deadline):
            return self._learner.learn(choice, self.own if own is None else own, study)
        return False

    def _settled(
        self, choose: Callable[[Choice], Choice], choice: Choice, study: Study, most: int
    ) -> Choice:
        """Chooses anew for as long as the last choice runs into curves that were not known."""
        for _ in range(most):
            choice = choose(choice)
            if not self.learn(choice, study):
                break
        return choice

    def _first_come(self, goal: Goal, study: Study) -> Choice:
        starts = np.array([flight.time[0] for flight in self.freedom.flights])
        filed = self.freedom.as_filed
        self.learn(filed, study)
        return self._settled(
            lambda _: first_come(self.puzzle(goal), starts), filed, study, _MOST_LESSONS
        )

    def _chosen(self, goal: Goal, choice: Choice, study: Study) -> tuple[Choice, float]:
        """Returns the best choice, and a bound on the least cost."""
        if self.is_sampled:
            choice = self._quickly(goal, choice, first_part(study, 0.5), _MOST_LESSONS // 4)
        choice, least = chosen(self.puzzle(goal), choice, study)
        puzzle = self.puzzle(goal)
        if puzzle.budget is not None and puzzle.score(choice).excess:
            factor = _WITHIN_THE_NOISE if self.is_sampled else _NEARLY_THE_LEAST
            goal = goal.times(factor * puzzle.weight(choice))
            choice, least = chosen(self.puzzle(goal), choice, study)
        for _ in range(_MOST_LESSONS):
            known = len(self.curves.keys)
            if not self.learn(choice, study):
                break
            choice = self._mended(goal, choice, self.curves.keys[known:, 0], study)
        return choice, least

    def _quickly(self, goal: Goal, choice: Choice, study: Study, lessons: int) -> Choice:
        def choose(choice: Choice) -> Choice:
            return quickly_chosen(self.puzzle(goal), choice, first_part(study, 1 / lessons))

        return self._settled(choose, choice, study, lessons)

    def _mended(self, goal: Goal, choice: Choice, flights: np.ndarray, study: Study) -> Choice:
        puzzle = self.puzzle(goal)
        if puzzle.budget is not None:
            choice = quickly_chosen(puzzle, choice, study)
        return mended(puzzle, choice, flights, study)

    def _with_its_pairs_checked(
        self, choice: Choice, study: Study
    ) -> tuple[Choice, dict[Pair, Result]]:
        """Checks a choice, and mends it for as long as that finds what the curves did not know."""
        target = self.goal.span[0]
        # Without a whole check there is no answer, so the first may take all the time that is left.
        failing = self.checker.failing(choice, self.own, replace(study, deadline=study.end))
        best = choice, failing
        for _ in range(_MOST_MENDINGS):
            over = self.curves.keys[self.curves.at(choice) > target, :2]
            surprises = failing.keys() - set(map(tuple, over.tolist()))
            if not surprises or study.deadline.left <= 0:
                break
            for pair in sorted(surprises):
                self.curves.raise_to(
                    pair, choice, max(failing[pair].upper, np.nextafter(target, 1))
                )
            choice = self._mended(self.goal, choice, np.ravel(sorted(surprises)), study)
            while self.learn(choice, study):
                over = self.curves.keys[self.curves.at(choice) > target, :2]
                choice = self._mended(self.goal, choice, over[:, 0], study)
            failing = self.checker.failing(choice, self.own, study)
            best = min(
                best,
                (choice, failing),
                key=lambda each: (len(each[1]), self.freedom.cost_of(each[0])),
            )
        return best

    def _with_its_rate_checked(
        self, goal: AllPairs, choice: Choice, study: Study
    ) -> tuple[Choice, dict[Pair, Result]]:
        """Checks a choice, and aims lower for as long as the curves promise too much."""
        allowed = self.goal.span[1]
        for number in range(_MOST_MENDINGS):
            seeded = replace(study, seed=child_seed(study.seed, number))
            found, pairs = candidates_of(
                self.freedom, self.freedom.flown(choice), self.zone, self.own, seeded
            )
            expected = estimate_sums(found, first_part(seeded, 0.5)).expected_pairs
            # The last assessment has other samples, and must find it met too.
            upper = expected.upper * (1 + study.precision)
            if upper <= allowed:
                return choice, {}
            puzzle = self.puzzle(goal)
            if puzzle.score(choice).excess or study.deadline.left <= 0 or not puzzle.weight(choice):
                break
            goal = goal.times(puzzle.weight(choice) * allowed / upper / (1 + study.precision))
            better, _ = self._chosen(goal, choice, first_part(seeded, 0.5))
            if (better == choice).all() or number == _MOST_MENDINGS - 1:
                break
            choice = better
        return choice, self._carrying(found, pairs, choice, study)

    def _carrying(
        self, found: Candidates, pairs: np.ndarray, choice: Choice, study: Study
    ) -> dict[Pair, Result]:
        """Returns the riskiest pairs, without which the rest would keep to the rate."""
        chances = self.curves.at(choice)
        order = np.argsort(-chances, kind="stable")
        rest = chances.sum() - np.cumsum(chances[order]) + chances[order]
        count = np.clip(np.count_nonzero(rest > self.goal.span[1]), 1, _MOST_CARRYING)
        wanted = set(map(tuple, self.curves.keys[order[:count], :2].tolist()))
        rows = np.flatnonzero([pair in wanted for pair in map(tuple, pairs.tolist())])
        results = placed(
            found,
            rows,
            (0.0, 1.0),
            FINE,
            replace(study, deadline=study.end),
            "Checking the new plans",
        )
        return {(a, b): each for (a, b), each in zip(pairs[rows].tolist(), results, strict=True)}

    def _other_targets(
        self, goal: Goal, choice: Choice, study: Study
    ) -> list[tuple[float, float, float]]:
        found = []
        factors = [
            factor
            for factor in (_LOOSER_FACTORS if self.is_sampled else _FACTORS)
            if not isinstance(goal, EachPair) or factor == 1 or factor * goal.probability < 1
        ]
        plan = TimePlan(study, dict.fromkeys(factors, 1))
        for factor in factors:
            other = goal.times(factor)
            its_study = plan.begin(factor)
            if factor != 1 and study.deadline.left <= 0:
                continue
            its_choice = (
                choice if factor == 1 else self._quickly(other, choice, its_study, _FEW_LESSONS)
            )
            excess, cost = self.puzzle(other).score(its_choice)
            found.append((factor, cost, excess))
        return found
