"""Many runs side by side, of which some may fail."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .. import _checks as check
from ..errors import GalerkinError, GalerkinWarning, InputError, collected_warnings, warn
from .executors import require_executor

#: The members that a warning names one by one.
MOST_NAMED = 5


class Member(NamedTuple):
    """One call of an ensemble's function."""

    number: int
    inputs: Mapping[str, Any]
    result: Any = None
    error: Exception | None = None
    warnings: tuple[GalerkinWarning, ...] = ()


#: Returns a member's result and its warnings.
Job: TypeAlias = Callable[[], tuple[Any, tuple[GalerkinWarning, ...]]]


@dataclass(frozen=True, repr=False)
class Ensemble:
    """What `run_ensemble` returns.

    Attributes
    ----------
    members : tuple
        For each set of inputs in order, a named tuple with its ``number``, its ``inputs``, its
        ``result`` or its ``error``, and the package's ``warnings`` that came with that result.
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

    A warning names the members that failed, with their inputs, and another those that gave
    warnings. Whatever ends the wait, such as ``KeyboardInterrupt``, has the members that had
    finished in its attribute ``ensemble``.

    Parameters
    ----------
    function : callable
        For other processes, define it with ``def`` at the top of a module.
    inputs : iterable of mappings
        The keywords of each call. For a DataFrame, pass ``table.to_dict("records")``.
    executor : concurrent.futures.Executor, optional
        Such as a ``ProcessPoolExecutor``, or Dask's ``client.get_executor()``. Without it, the
        members run one after another.

    Returns
    -------
    ensemble
        Its ``results`` are those of the members that did not fail, in order. Its ``members`` and
        its ``failures`` are named tuples of a ``number``, ``inputs``, ``result``, ``error`` and
        ``warnings``.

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
    members = check.listed(list(_members(inputs)), "inputs")
    is_sent = not isinstance(executor, ThreadPoolExecutor | None)
    jobs: list[Job] = [partial(_call, function, member, is_sent) for member in members]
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
        _tell_of_warnings(ensemble)
    except BaseException as error:
        for member, future in list(zip(members, futures, strict=False))[len(done) :]:
            if not future.cancel() and future.done() and future.exception() is None:
                done.append(_finished(member, future.result))
        error.ensemble = Ensemble(tuple(done))  # type: ignore[attr-defined]
        raise
    return ensemble


def _members(inputs: Iterable[Mapping[str, Any]]) -> Iterator[Member]:
    """Copy each mapping as it comes, since a generator may hand out the same one again."""
    for number, each in enumerate(inputs if isinstance(inputs, Iterable) else [inputs]):
        example = "{'n': 0.03}, or those of a DataFrame's to_dict('records')"
        yield Member(number, dict(check.instance(each, Mapping, "Each of inputs", example)))


def _call(
    function: Callable[..., Any], member: Member, is_sent: bool
) -> tuple[Any, tuple[GalerkinWarning, ...]]:
    """Run a member. Its number keeps Dask from taking two with equal inputs for one."""
    try:
        with collected_warnings(withhold=False) as found:
            return function(**member.inputs), tuple(found)
    except (Exception, SystemExit) as error:
        # An error that cannot be unpickled would break a whole process pool.
        if isinstance(error, SystemExit) or (is_sent and not _can_be_sent(error)):
            raise GalerkinError(f"{type(error).__name__}: {error}") from error
        raise


def _can_be_sent(error: Exception) -> bool:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return False
    return True


def _finished(member: Member, job: Job) -> Member:
    try:
        result, warnings = job()
    except Exception as error:
        return member._replace(error=error)
    return member._replace(result=result, warnings=warnings)


def _tell_of_failures(ensemble: Ensemble) -> None:
    news = [(each, f"{type(each.error).__name__}: {each.error}") for each in ensemble.failures]
    _tell(news, f"of {len(ensemble.members)} members failed; see .failures.")


def _tell_of_warnings(ensemble: Ensemble) -> None:
    """Say so, since the warnings of another process or machine may never be seen."""
    news = [(each, str(each.warnings[0])) for each in ensemble.members if each.warnings]
    _tell(news, f"of {len(ensemble.members)} members gave warnings; see their .warnings.")


def _tell(news: list[tuple[Member, str]], heading: str) -> None:
    lines = [f"{len(news)} {heading}"]
    for member, what in news[:MOST_NAMED]:
        given = ", ".join(f"{name}={check.show(value)}" for name, value in member.inputs.items())
        lines.append(f"Member {member.number}, with {given}: {what}")
    if news:
        warn("\n".join(lines))
