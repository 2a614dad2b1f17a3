"""The errors and warnings that the package raises on purpose."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple


class GalerkinError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(GalerkinError, ValueError):
    """An argument or a file that cannot be used."""


class UnknownNameError(InputError, KeyError):
    """A look-up of a field or a column that does not exist."""

    __str__ = InputError.__str__  # KeyError would put the message in quotes


class FileError(InputError, OSError):
    """A file that cannot be opened or written."""


class SimulationError(GalerkinError):
    """A run that could not go on.

    Attributes
    ----------
    solution : Solution
        All that was computed, ending with the last good step.
    """

    solution: Any

    @property
    def state(self) -> Any:  # noqa: ANN401, as State is of a later layer
        """The last good state."""
        return self.solution.final


class InvalidStateError(GalerkinError):
    """A state from which a run cannot go on. The message says what is wrong, and where."""


class NoConvergenceError(InvalidStateError):
    """The iteration for the stages of an implicit step has failed."""


class GalerkinWarning(UserWarning):
    """The base of every warning that the package gives."""


class StabilityWarning(GalerkinWarning):
    """The time step is past the stability limit."""


class ResolutionWarning(GalerkinWarning):
    """The mesh does not resolve the solution."""


class _Collector(NamedTuple):
    found: list[GalerkinWarning]
    withholds: bool


#: Those of this thread, from the innermost out.
_COLLECTORS: ContextVar[tuple[_Collector, ...]] = ContextVar("collectors", default=())

_FILTERS = threading.RLock()


@contextmanager
def collected_warnings(withhold: bool) -> Iterator[list[GalerkinWarning]]:
    """Collect the package's warnings in this thread, which ``catch_warnings`` cannot do."""
    collector = _Collector([], withhold)
    token = _COLLECTORS.set((collector, *_COLLECTORS.get()))
    try:
        yield collector.found
    finally:
        _COLLECTORS.reset(token)


@contextmanager
def no_warnings() -> Iterator[None]:
    """Ignore those of other code too, for a moment.

    All threads share the filters. Without the lock, one could restore another's for good.
    """
    with _FILTERS, warnings.catch_warnings(action="ignore"), collected_warnings(withhold=True):
        yield


def warn(message: str, category: type[GalerkinWarning] = GalerkinWarning) -> None:
    """Give a warning that points at the user's line, however deep it arose."""
    for collector in _COLLECTORS.get():
        collector.found.append(category(message))
        if collector.withholds:
            return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)
