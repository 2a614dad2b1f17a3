"""Ensembles, in series, on processes and on a Dask cluster."""

import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import calibration
import numpy as np
import pytest

import galerkin_sw as gsw
from tests import members

INPUTS = [{"n": np.full(3, n), "discharge": 200.0} for n in (0.03, -0.03, 0.04)]


@contextmanager
def cluster():
    from dask.distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options) as client:
        yield client.get_executor()


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


ELSEWHERE = [pytest.param(each, marks=pytest.mark.slow) for each in (processes, cluster)]


@pytest.mark.parametrize("start", [nullcontext, *ELSEWHERE])
def test_a_member_that_fails_is_reported_and_loses_no_other(start):
    told = r"(?s)1 of 3 members failed.*Member 1, with n=.*-0.03.*discharge=200.0: InputError"
    with start() as executor, pytest.warns(gsw.GalerkinWarning, match=told):
        floods = gsw.run_ensemble(calibration.peaks, INPUTS, executor)
    assert np.array_equal(floods.results, [calibration.peaks(**each) for each in INPUTS[::2]])
    (failure,) = floods.failures
    assert failure.inputs["n"] is INPUTS[1]["n"] and isinstance(failure.error, gsw.InputError)


@pytest.mark.parametrize("start", [nullcontext, ThreadPoolExecutor])
def test_an_interrupt_keeps_the_members_that_have_finished(start):
    def square(x):
        if x == 2:
            raise KeyboardInterrupt
        return x * x

    with start() as executor, pytest.raises(KeyboardInterrupt) as caught:
        gsw.run_ensemble(square, ({"x": x} for x in range(3)), executor)
    assert caught.value.ensemble.results == [0, 1]


@pytest.mark.parametrize("start", [nullcontext, ThreadPoolExecutor, *ELSEWHERE])
def test_no_kind_of_error_loses_another_member(start):
    inputs = [{"how": how} for how in ("well", "oddly", "exit", "well", "well")]
    with (
        start() as executor,
        pytest.warns(gsw.GalerkinWarning, match="(?s)2 of 5.*OddError: 1 and 2"),
    ):
        ensemble = gsw.run_ensemble(members.end, inputs, executor)
    assert [member.number for member in ensemble.failures] == [1, 2]
    assert len(set(ensemble.results)) == 3  # equal inputs are run each time


@pytest.mark.parametrize("start", [nullcontext, ThreadPoolExecutor, *ELSEWHERE])
def test_the_warnings_of_a_member_are_told_with_its_inputs(start):
    with start() as executor, pytest.warns(gsw.GalerkinWarning) as caught:
        ensemble = gsw.run_ensemble(members.level, [{"q": q} for q in (1.0, 50.0)], executor)
    assert "1 of 2 members gave warnings" in str(caught[-1].message)
    assert "Member 1, with q=50.0: The water has risen above" in str(caught[-1].message)
    assert [len(member.warnings) for member in ensemble.members] == [0, 1]


def test_threads_leave_the_filters_of_warnings_as_they_were():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            filters = list(warnings.filters)
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(members.level, [50.0] * 8))
            assert warnings.filters == filters
    finally:
        sys.setswitchinterval(interval)
    assert len(caught) == 8


def test_a_generator_may_change_and_yield_one_dict():
    def inputs():
        keywords = {}
        for keywords["x"] in range(3):
            yield keywords

    assert gsw.run_ensemble(lambda x: x, inputs()).results == [0, 1, 2]


def test_bad_input_is_refused():
    with pytest.raises(gsw.InputError, match="Each of inputs"):
        gsw.run_ensemble(abs, [1, 2])
    with processes() as pool, pytest.raises(gsw.InputError, match="cannot be sent this ensemble"):
        gsw.run_ensemble(lambda x: x, [{"x": 1}], pool)
