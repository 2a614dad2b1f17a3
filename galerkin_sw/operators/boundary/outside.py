"""An end of a balance law beyond which the state is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ... import _checks as check
from ..._immutable import Immutable
from ..._types import Data
from ...errors import InputError
from ...kernels.schedule.workspace import Row
from ...spaces.quadrature import SIDES
from ..scheme.scheme import Scheme
from ..signals import checked_signal
from .feedback import Feedback, reads_the_state


class Outside(Immutable):
    """The state beyond an end of a `BalanceLaw`.

    The flux through the end is upwinded by characteristics: the waves that enter bring what is
    given here, and those that leave are let go. A field that diffuses takes the given value at
    the end. If only some fields are given, they are held at those values, and the waves that
    leave set the others. Give one for each wave that enters. A field whose mass has a derivative,
    as in the BBM equation, is always held at its value.

    Parameters
    ----------
    **values : float, callable or Tabulated
        For each field or for some, a number or a function of time. A function of ``(t, w)`` gets
        the state at that end too, as a flux does but in single numbers. It may be `traceable`.

    Examples
    --------
    >>> gsw.Outside(p=np.sin, u=0.0)
    Outside(p=<ufunc 'sin'>, u=0.0)

    No wave enters the right end of `ShallowWater`'s equations if its Riemann invariant is 0:

    >>> outlet = gsw.Outside(u=lambda t, w: 2 * (np.sqrt(1 + w.eta) - 1))
    """

    _fixed = ("values",)

    def __init__(self, /, **values: Data | Callable[[Any, Any], Any]) -> None:
        self.values = {name: checked_signal(v, f"Outside's {name}") for name, v in values.items()}

    def _is_fixed(self, name: str, value: object) -> bool:
        return name in vars(self).get("values", ()) or super()._is_fixed(name, value)

    def __repr__(self) -> str:
        return f"Outside({', '.join(f'{name}={v!r}' for name, v in self.values.items())})"


def checked_outsides(
    periodic: bool, left: Outside | None, right: Outside | None
) -> list[Outside | None]:
    """Return the arguments of a law for its two ends."""
    for side, end in zip(SIDES, (left, right), strict=True):
        if end is not None:
            check.instance(end, Outside, side, "Outside(u=0.0)")
            if periodic:
                raise InputError("A periodic space has no ends; leave out left and right.")
    return [left, right]


def follow(
    scheme: Scheme, outsides: Sequence[Outside | None], fields: Sequence[str]
) -> tuple[list[dict[int, Row]], dict[Row, Feedback]]:
    """Declare a number for each of some fields that is given beyond each end, by its index.

    Also return the `Feedback` of each that depends on the state.
    """
    feedbacks = {}
    rows: list[dict[int, Row]] = [{}, {}]
    for side, outside in enumerate(outsides):
        if outside is None:
            continue
        if not set() < set(outside.values) <= set(fields):
            raise InputError(
                f"The {SIDES[side]} Outside must give {list(fields)} or some of them, but is "
                f"{outside}."
            )
        for name, data in outside.values.items():
            title = f"the {SIDES[side]} Outside's {name}"
            if callable(data) and reads_the_state(data):
                feedback = Feedback(scheme, side, data, title)
                feedbacks[row := feedback.row] = feedback
            else:
                row = scheme.time_data.add(f"outside{side}_{name}_", data, title)
            rows[side][fields.index(name)] = row
    return rows, feedbacks
