"""Many runs side by side, of which some may fail."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .. import _checks as check
from ..errors import InputError, warn
from .executors import require_executor

#: The failures that a warning names one by one.
MOST_NAMED = 5


class Member(NamedTuple):
    """One call of an ensemble's function."""

    number: int
    inputs: Mapping[str, Any]
    result: Any = None
    error: Exception | None = None


@dataclass(frozen=True, repr=False)
class Ensemble:
    """What `run_ensemble` returns.

    Attributes
    ----------
    members : tuple
        For each set of inputs in order, a named tuple with its ``number``, its ``inputs``, and its
        ``result`` or its ``error``.
    """

    members: tuple[Member, ...]

    @property
    def results(self) -> list[Any]:
        """The results of the members that did not fail, in order."""
        return [member.result for member in self.members if member.error is None]

    @property
    def failures(self) -> list[Member]:
        """The members that failed."""
        return [member for member in self.members if member.error is not None]

    def __repr__(self) -> str:
        return f"Ensemble({len(self.members)} members, {len(self.failures)} failed)"


def run_ensemble(
    function: Callable[..., Any],
    inputs: Iterable[Mapping[str, Any]],
    executor: Executor | None = None,
) -> Ensemble:
    """Call a function for each of some inputs. A member that fails loses no other.

    A warning names the members that failed, with their inputs. Whatever ends the wait, such as
    ``KeyboardInterrupt``, has the members that had finished in its attribute ``ensemble``.

    Parameters
    ----------
    function : callable
        For other processes, define it with ``def`` at the top of a module.
    inputs : iterable of mappings
        The keywords of each call.
    executor : concurrent.futures.Executor, optional
        Such as a ``ProcessPoolExecutor``, or Dask's ``client.get_executor()``. Without it, the
        members run one after another.

    Returns
    -------
    ensemble
        Its ``results`` are those of the members that did not fail, in order. Its ``members`` and
        its ``failures`` are named tuples of a ``number``, ``inputs``, ``result`` and ``error``.

    Examples
    --------
    >>> def normal_depth(n):
    ...     ends = {"left": gsw.Discharge(1.0), "right": gsw.NormalDepth()}
    ...     space = gsw.SplineSpace(gsw.uniform_mesh(5, 0, 1000))
    ...     river = gsw.SaintVenant(space, lambda x: -x / 1000, friction=gsw.Manning(n), **ends)
    ...     return f"{gsw.steady_state(river).depth(500):.2f}"
    >>> gsw.run_ensemble(normal_depth, [{"n": 0.02}, {"n": 0.04}]).results
    ['0.76', '1.15']
    """
    if not callable(function):
        raise InputError(f"function must be callable, but is {check.show(function)}.")
    listed = check.listed(inputs, "inputs")
    members = [
        Member(number, check.instance(each, Mapping, "Each of inputs", "{'n': 0.03}"))
        for number, each in enumerate(listed)
    ]
    jobs: list[Callable[[], Any]] = [partial(function, **member.inputs) for member in members]
    futures: list[Future[Any]] = []
    done: list[Member] = []
    try:
        if executor is not None:
            require_executor(executor, function, "ensemble")
            futures += map(executor.submit, jobs)
            jobs = [future.result for future in futures]
        for member, job in zip(members, jobs, strict=True):
            done.append(_finished(member, job))
        ensemble = Ensemble(tuple(done))
        _tell_of_failures(ensemble)
    except BaseException as error:
        for member, future in list(zip(members, futures, strict=False))[len(done) :]:
            if not future.cancel() and future.done() and future.exception() is None:
                done.append(_finished(member, future.result))
        error.ensemble = Ensemble(tuple(done))  # type: ignore[attr-defined]
        raise
    return ensemble


def _finished(member: Member, job: Callable[[], Any]) -> Member:
    try:
        return member._replace(result=job())
    except Exception as error:
        return member._replace(error=error)


def _tell_of_failures(ensemble: Ensemble) -> None:
    failures = ensemble.failures
    lines = [f"{len(failures)} of {len(ensemble.members)} members failed; see .failures."]
    for number, inputs, _, error in failures[:MOST_NAMED]:
        given = ", ".join(f"{name}={check.show(value)}" for name, value in inputs.items())
        lines.append(f"Member {number}, with {given}: {type(error).__name__}: {error}")
    if failures:
        warn("\n".join(lines))
