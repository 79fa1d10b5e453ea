import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ccpipe.preparation.clipping import Limits, exact_limits


@given(st.integers(10, 60), st.floats(4, 200), st.floats(0, 1))
def test_a_rounded_sine_is_not_clipped_unless_it_is(samples, steps, zero):
    period = samples + 0.382  # A whole period visits too few levels to show their step.
    sine = np.round(zero + steps * np.sin(2 * np.pi * np.arange(600) / period))
    assert exact_limits(sine) == Limits()
    if steps > 50:
        assert exact_limits(sine.clip(max=steps // 2)) == Limits(high=steps // 2)
