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

    def bounds(boxes, by_mass):
        first, last = boxes["first"][:, 0], boxes["last"][:, 0]
        wide = (first <= math.pi + width) & (last >= math.pi)
        central = abs((first + last) / 2 - math.pi - width / 2) < width / 2
        return np.where([central if by_mass else wide, central], 0.0, -np.inf)

    boxes, choices, _ = choose_boxes(craft, (True, False), 10, bounds, -math.inf)
    chances = np.diff(choices["end"], prepend=0)
    near = (boxes["first"][:, 0] > math.pi - 0.01) & (boxes["last"][:, 0] < math.pi + 0.01)
    assert chances[near].sum() > 0.89
    assert chances @ np.exp(choices["log_weight"]) == pytest.approx(
        BUST["rate"] * 10 / 60, abs=0, rel=1e-6
    )
