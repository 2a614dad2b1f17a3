"""Ensembles, in series, on processes and on a Dask cluster."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import calibration
import numpy as np
import pytest

import galerkin_sw as gsw

INPUTS = [{"n": np.full(3, n), "discharge": 200.0} for n in (0.03, -0.03, 0.04)]


@contextmanager
def cluster():
    from dask.distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options) as client:
        yield client.get_executor()


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize(
    "start",
    [nullcontext, *(pytest.param(each, marks=pytest.mark.slow) for each in (processes, cluster))],
)
def test_a_member_that_fails_is_reported_and_loses_no_other(start):
    told = r"(?s)1 of 3 members failed.*Member 1, with n=.*-0.03.*discharge=200.0: InputError"
    with start() as executor, pytest.warns(gsw.GalerkinWarning, match=told):
        floods = gsw.run_ensemble(calibration.peaks, INPUTS, executor)
    assert np.array_equal(floods.results, [calibration.peaks(**each) for each in INPUTS[::2]])
    (failure,) = floods.failures
    assert failure.inputs is INPUTS[1] and isinstance(failure.error, gsw.InputError)


@pytest.mark.parametrize("start", [nullcontext, ThreadPoolExecutor])
def test_an_interrupt_keeps_the_members_that_have_finished(start):
    def square(x):
        if x == 2:
            raise KeyboardInterrupt
        return x * x

    with start() as executor, pytest.raises(KeyboardInterrupt) as caught:
        gsw.run_ensemble(square, ({"x": x} for x in range(3)), executor)
    assert caught.value.ensemble.results == [0, 1]


def test_bad_input_is_refused():
    with pytest.raises(gsw.InputError, match="Each of inputs"):
        gsw.run_ensemble(abs, [1, 2])
    with processes() as pool, pytest.raises(gsw.InputError, match="cannot be sent this ensemble"):
        gsw.run_ensemble(lambda x: x, [{"x": 1}], pool)
