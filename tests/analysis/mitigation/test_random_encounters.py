import pytest

from tests.support.mitigated import gaps_to_plain_samples


@pytest.mark.long
@pytest.mark.parametrize("number", range(10))
def test_auto_agrees_with_plain_monte_carlo_for_the_total_and_the_induced_part(number):
    auto, _, gaps = gaps_to_plain_samples(number, 0.1)
    # A union may end unconverged, when a short run of one pair is under its pilot's least count.
    assert auto.relative_error.item() <= 0.1
    assert max(map(abs, gaps.values())) < 3.5, gaps
