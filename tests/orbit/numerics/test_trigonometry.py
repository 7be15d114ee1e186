import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbit.numerics.trigonometry import cos_sin


@given(st.one_of(st.floats(-7, 7), st.floats(-1e5, 1e5)))
def test_against_the_c_library(angle):
    assert cos_sin(angle) == pytest.approx((math.cos(angle), math.sin(angle)), abs=4e-16 * (1 + abs(angle)), rel=0)
