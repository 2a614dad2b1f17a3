"""Finding the names of a law's auxiliary fields, before there is a scheme to run it in."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _checks as check
from ..._types import Values
from ...errors import InputError
from ...kernels.schedule.workspace import Points
from ..interfaces import Law
from ..layout import RESERVED, are_plain_names


def auxiliary_names(law: Law) -> tuple[tuple[str, ...], str]:
    """Return the names, or else none and why.

    That is no error yet, since a subclass may have an `auxiliary` of its own that means another
    thing. It is told to a formula that reads a name which is not there.
    """
    x = law.space.quadrature.x
    try:
        with np.errstate(all="ignore"):
            names = tuple(definitions(law, Points(lambda *_: np.ones(x.shape), x=x, t=0.0)))
    except InputError as error:
        return (), str(error)
    except Exception as error:
        return (), f"{type(law).__name__}.auxiliary(w) fails with {error!r}."
    if not are_plain_names([*law.fields, *names]):
        raise InputError(
            f"The auxiliary fields must have plain names other than {(*law.fields, *RESERVED)}, "
            f"and without the ending _x, but are {check.show(list(names))}."
        )
    return names, ""


def definitions(law: Law, view: Points) -> Mapping[str, tuple[Values, Values]]:
    """Return the pair (S, F) of each auxiliary field."""
    given: Any = law.auxiliary(view)
    pairs = given.values() if isinstance(given, Mapping) else [()]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(
            f"{type(law).__name__}.auxiliary must return a dict with a pair (S, F) for each "
            f"field, such as {{'v': (w.{law.fields[0]}_x, 0.0)}}."
        )
    return dict(given)
