import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ccpipe
from tests.helpers import swept


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize("method", ["law", {"method": "nn", "depth": 3, "epochs": 20}])
def test_a_fit_takes_one_thread_whatever_the_caller_allows_and_gives_them_back(method):
    record, z, during, curves = swept(), np.linspace(-1, 1, 9), set(), []
    record = record.with_channels({"v": None, "a": None})
    for allowed in (1, 2):
        with threadpool_limits(allowed):
            before = counts()
            fit = ccpipe.identify(
                record, "velocity", method, progress=lambda *_: during.update(counts())
            )
            assert counts() >= before
        curves.append(fit.model.restoring(z))
    assert during == {1}
    assert np.array_equal(*curves)
