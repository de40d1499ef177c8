from atmrisk.analysis.estimation.sums import Part, add_up
from atmrisk.engine import Result, Status


def estimate(probability, upper, trusted):
    status = Status.CONVERGED if trusted else Status.UNCONVERGED
    given = probability, 0.9 * probability, upper, 0.04, status, "", 2048, trusted
    return Result(*given, effective_hits=600)


def test_a_short_run_whose_upper_end_dwarfs_the_sum_leaves_it_unconverged():
    leading = Part(estimate(1e-42, 1.1e-42, True), 1e-39)
    modest, doubtful = (Part(estimate(1e-65, upper, False), 1.0, True) for upper in (1e-64, 5e-11))
    assert add_up([leading, modest], 0.0, 0.1).status is Status.CONVERGED
    assert add_up([leading, doubtful], 0.0, 0.1).status is Status.UNCONVERGED
