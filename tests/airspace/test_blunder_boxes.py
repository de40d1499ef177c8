import math

import numpy as np
import pytest

from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.sampling.blunder_boxes import choose_boxes
from tests.support.known_cases import BUST, opposite


@pytest.mark.parametrize("width", [1e-3, 0])
def test_boxes_close_in_on_a_narrow_span_of_starts_and_keep_all_the_mass(width):
    """A span of no width is never met by a box's middle, so that halving alone would not end."""
    craft = Fleet(opposite(uncertainty={"blunder": BUST})).tables.craft[:2]

    def bounds(boxes):
        first, last, _ = boxes[:, 0].T
        wide = (first <= math.pi + width) & (last >= math.pi)
        central = abs((first + last) / 2 - math.pi - width / 2) < width / 2
        return np.where([wide, central], 0.0, -np.inf)

    choices, _ = choose_boxes(craft, (True, False), 10, bounds, -math.inf)
    chances = np.diff(choices.cumulative, prepend=0)
    near = (abs(choices.boxes[:, 0, :2] - math.pi) < 0.01).all(axis=1)
    assert chances[near].sum() > 0.89
    assert chances @ np.exp(choices.log_weights) == pytest.approx(
        BUST["rate"] * 10 / 60, abs=0, rel=1e-6
    )
