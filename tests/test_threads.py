from operator import mul
from threading import Barrier

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ccpipe
from ccpipe import threads
from ccpipe.deadline import out_of_time, time_limit
from ccpipe.threads import threaded_map
from tests.helpers import swept, with_noise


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


@pytest.fixture
def on_cores(monkeypatch):
    return lambda count: monkeypatch.setattr(threads, "usable_cores", lambda: count)


@pytest.mark.parametrize("cores", [1, 2, 5])
def test_calls_side_by_side_keep_their_order_and_may_be_nested(on_cores, cores):
    on_cores(cores)
    rows = threaded_map(lambda n: threaded_map(mul, [n] * 7, range(7)), range(9))
    assert rows == np.outer(range(9), range(7)).tolist()


def test_two_calls_run_at_once_and_share_the_callers_time_limit(on_cores):
    on_cores(2)
    meeting = Barrier(2, timeout=60)

    def meet(_):
        meeting.wait()
        return out_of_time()

    with time_limit(0):
        assert threaded_map(meet, range(2)) == [True, True]


@pytest.mark.parametrize("divisors", [[0, 1, 2], [2, 1, 0]])
def test_an_error_in_any_call_reaches_the_caller(on_cores, divisors):
    on_cores(2)
    with pytest.raises(ZeroDivisionError):
        threaded_map(lambda divisor: 1 / divisor, divisors)


def test_a_fit_of_several_records_is_the_same_on_any_number_of_cores(on_cores):
    whole, found = swept().with_channels({"v": None, "a": None}), []
    whole = whole.with_channels({"x": with_noise(whole.x)})
    records = [whole[: len(whole) // 2], whole[len(whole) // 2 :]]
    for cores in (1, 3):
        on_cores(cores)
        fit = ccpipe.identify(records, method="law")
        found.append((fit.score, [each.parameters for each in fit.model.elements]))
    assert found[0] == found[1]
