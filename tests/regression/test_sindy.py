import pytest

import ccpipe
from tests.helpers import swept


def test_a_threshold_of_zero_keeps_every_term():
    sparse, plain = (
        ccpipe.identify(swept(), "velocity", method).model
        for method in ({"method": "sindy", "threshold": 0}, "poly")
    )
    assert sparse.restoring(0.4) == pytest.approx(plain.restoring(0.4), rel=1e-6)
