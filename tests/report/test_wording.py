import pytest

from atmrisk.report.wording import Estimate


@pytest.mark.parametrize(
    ("estimate", "value", "interval"),
    [
        ((2.5661e-8, 2.4671e-8, 2.6691e-8, "converged"), "2.57e-8", "2.46e-8 to 2.67e-8"),
        ((9.97e-5, 6e-5, 1.61e-4, "unconverged"), "1e-4", "6.0e-5 to 1.7e-4"),
        ((0.11862, 0.11401, 0.1233, "converged"), "0.119", "0.114 to 0.124"),
        ((3.01e-7, 0, 3.01e-7, "bounded"), "< 3.1e-7", ""),
        ((6.0e-213, 5e-213, 7e-213, "converged"), "negligible", ""),
        ((1e-30, 1e-31, 2e-9, "unconverged"), "< 2.0e-9", ""),
        ((3e-20, 8e-21, 9e-20, "unconverged"), "3e-20", "negligible to 9.0e-20"),
        ((0, 0, 0, "exact"), "0", ""),
    ],
)
def test_only_supported_digits_are_shown(estimate, value, interval):
    assert (Estimate(*estimate).value, Estimate(*estimate).interval) == (value, interval)
