"""Tables that traced formulas can look things up in."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .tape import Formula


class Lookup:
    """Numbers that are read by their flat index, which a formula may compute.

    Compiled code holds only their address, so this object must outlive it. Nothing checks the
    index: it must be a whole number within the table, whatever the state.
    """

    def __init__(self, values: ArrayLike) -> None:
        self._values = np.ascontiguousarray(values, dtype=float).ravel()
        self._address = float(self._values.ctypes.data)  # which has far fewer than 53 bits

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Formula):
            return index.tape.record("entry", self._address, index)
        return self._values[np.asarray(index, dtype=np.intp)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Lookup, (self._values,)


def entry(address: float, index: float) -> float:
    """Return what a formula looks up, in the interpreter."""
    return np.float64(ctypes.c_double.from_address(int(address) + 8 * int(index)).value)
