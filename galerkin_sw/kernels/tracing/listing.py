"""What a tape has to compute for some results, as a list of steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from .tape import LEAVES, Node, check_types

_NAMES = """add subtract multiply divide negative absolute greater greater_equal less less_equal
    equal not_equal bitwise_and bitwise_or bitwise_xor invert where maximum minimum full_like cbrt
    sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh
    arcsinh arccosh arctanh hypot power remainder floor_divide fmod floor ceil trunc rint sign
    copysign fmax fmin isfinite isnan isinf deg2rad rad2deg logaddexp"""

#: The functions that a listing may call, which NumPy has by these names.
FUNCTIONS = frozenset(_NAMES.split())

#: The functions that NumPy lacks: the power -1/3, and the entry of a `Lookup` at an address.
OWN_FUNCTIONS = frozenset({"per_cbrt", "entry"})


@dataclass(frozen=True, eq=False)
class Listing:
    """The steps of ``formula(values, constants, count)``, which works on `count` points.

    Attributes
    ----------
    steps : dict
        The nodes by their places, in order. An "input" starts at an offset in `values`, and a
        "constant" is an entry of `constants`.
    results : dict
        By its offset in `values`, the place of each result.
    varying : list of int
        The inputs of the tape that are read from `values`, at a fixed stride.
    uniform : list of int
        Those that are the same at all points. They come first in `constants`.
    is_scalar : bool
        Whether there is only ever one point.
    """

    steps: dict[int, Node]
    results: dict[int, int]
    varying: list[int]
    uniform: list[int]
    is_scalar: bool


@lru_cache(maxsize=1024)
def listing_of(
    nodes: tuple[Node, ...], results: tuple[int, ...], uniform: tuple[bool, ...], stride: int
) -> Listing:
    """Return the listing that computes some nodes of a tape. A stride of 1 is for one point."""
    check_types(nodes)
    steps = dict(enumerate(nodes))
    steps = {place: steps[place] for place in sorted(needed(steps, results))}
    inputs = [node[1] for node in steps.values() if node[0] == "input"]
    same = [k for k in inputs if uniform[k]]
    varying = [k for k in inputs if not uniform[k]]

    for place, (name, first, *_) in steps.items():
        if name == "constant":
            steps[place] = "constant", len(same) + first
        elif name == "input" and uniform[first]:
            steps[place] = "constant", same.index(first)
        elif name == "input":
            steps[place] = "input", varying.index(first) * stride
        elif name != "truth" and name not in FUNCTIONS | OWN_FUNCTIONS:
            raise TypeError(f"{name} is not among the functions that are compiled")
    offsets = {k * stride: place for k, place in enumerate(results, len(varying))}
    return Listing(steps, offsets, varying, same, is_scalar=stride == 1)


def needed(steps: dict[int, Node], results: Iterable[int]) -> set[int]:
    """Return the places that some results depend on, and those themselves."""
    places = set(results)
    for place, (name, *operands) in reversed(steps.items()):
        if place in places and name not in LEAVES:
            places.update(operands)
    return places
