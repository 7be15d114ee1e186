import pytest
from validation.optimism import ratio


@pytest.mark.slow
def test_the_formal_error_is_too_small_by_what_the_dithers_correlation_costs():
    """A mean of samples 60 s apart has the variance of independent ones times the sum of their correlations.

    The dither is a second-order Gauss-Markov process of 0.012 rad/s and damping 1/√2.
    """
    decay = 0.012 / 2**0.5
    expected = (2 / (decay * 60)) ** 0.5  # the correlation's integral, over the step
    assert ratio({"time.step_s": 60, "errors.ionosphere": "none"}) == pytest.approx(expected, rel=0.15)
