"""What a study or an ensemble asks of an executor."""

from __future__ import annotations

import pickle
from concurrent.futures import Executor, ProcessPoolExecutor

from .. import _checks as check
from ..errors import InputError


def require_executor(executor: Executor, job: object, what: str) -> None:
    """Refuse anything but an executor, and a process pool that cannot be sent a job."""
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor, but is {check.show(executor)}.")
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(job)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"A process pool cannot be sent this {what} ({error}). Define its functions with "
                "def at the top of a module, or use threads."
            ) from error
