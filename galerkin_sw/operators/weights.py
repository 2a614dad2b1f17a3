"""What a law's `mass_weights` return, by the names of its fields and its auxiliary fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from skfem import BilinearForm

from .. import _checks as check
from .._types import Array, Values
from ..errors import InputError
from ..kernels.arrays.banded import BandMatrix
from ..kernels.schedule.workspace import Points, read, split_name
from .scheme.scheme import Scheme


class Weights:
    """The pairs (a, b) of the forms ∫ a·u·v + b·u'·v', for those of some names that have one.

    Attributes
    ----------
    first : dict
        The weights at the points, for a state whose fields are all 1.
    are_constant : bool
        Whether they read neither the state nor the time.
    """

    def __init__(self, scheme: Scheme, names: Sequence[str]) -> None:
        self._scheme = scheme
        self._names = names
        self._unknowns = (*scheme.layout.fields, *scheme.layout.auxiliary)
        self.first, self.are_constant = self._sampled()
        if self.are_constant:
            scheme.premises.tests.append(self._are_unchanged)

    def at(self, view: Points) -> dict[str, Sequence[Values]]:
        """Return the weights for a view of the law."""
        weights = self._checked(view)
        if weights.keys() != self.first.keys():
            raise InputError("mass_weights must weigh the same fields for every state and time.")
        return weights

    def matrix(self, name: str, pinned: tuple[int, ...]) -> BandMatrix:
        """Return the matrix of some constant weights."""
        a, b = self.first[name]
        form = BilinearForm(lambda u, v, _: a.T * u * v + b.T * u.grad[0] * v.grad[0])
        return self._scheme.space.quadrature.assemble(form).with_pinned(pinned)

    def require_sound(self) -> None:
        """Refuse constant weights that make no mass matrix."""
        if not np.isfinite(list(self.first.values())).all():
            raise InputError("The mass matrix cannot be used: its mass weights are not finite.")
        if complaint := self.complaint(self.first):
            raise InputError(f"The mass matrix cannot be used: {complaint}.")

    def complaint(self, weights: Mapping[str, Sequence[Values] | Array]) -> str:
        """Say where a weight is not positive, if one is not.

        The second may be zero. So may the first of an auxiliary field that vanishes at an end.
        """
        x = self._scheme.work.x
        for name, pair in weights.items():
            a, b = (np.broadcast_to(weight, x.shape) for weight in pair)
            is_pinned = bool(self._scheme.layout.auxiliary.get(name))
            is_bad = (a < 0) | (b < 0) | ((a == 0) & ~(is_pinned & (b > 0)))
            if is_bad.any():
                k = np.nanargmin(np.where(is_bad, a if (a <= 0).any() else b, np.inf))
                return (
                    f"the mass weights of {name} are ({a.flat[k]:.3g}, {b.flat[k]:.3g}) "
                    f"at x = {x.flat[k]:.6g}, where they must be positive"
                )
        return ""

    def _sampled(self) -> tuple[dict[str, Array], bool]:
        scheme = self._scheme
        view = scheme.equations.view(Points(self._of_ones))
        with np.errstate(all="ignore"):
            weights = self._checked(view)
        was_read = {split_name(name)[0] for name in vars(view)}
        title = f"Each weight of {type(scheme.operator).__name__}.mass_weights"
        sampled = {
            name: np.array([check.at_points(weight, scheme.work.x, title) for weight in pair])
            for name, pair in weights.items()
        }
        return sampled, not sampled or was_read.isdisjoint(["t", *self._unknowns])

    def _of_ones(self, name: str, _: int) -> Values:
        scheme = self._scheme
        rows = [*scheme.unknowns.fields, *map(scheme.equations.names.get, scheme.layout.auxiliary)]
        if split_name(name)[0] in rows:
            return np.ones(scheme.work.x.shape)
        return read(scheme.unknowns.points(), name)

    def _checked(self, view: Points) -> dict[str, Sequence[Values]]:
        law = self._scheme.operator
        given = law.mass_weights(view)
        pairs = given.values() if isinstance(given, Mapping) else [()]
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise InputError(
                f"{type(law).__name__}.mass_weights must return a dict with a pair (a, b) for some "
                f"fields, such as {{{law.fields[-1]!r}: (1.0, 0.1)}}."
            )
        for name in given:
            if name not in self._unknowns:
                raise check.unknown(name, self._unknowns)
            if name in law.mass_forms:
                raise InputError(f"{name} has both mass_weights and a mass form; give one of them.")
        return {name: pair for name, pair in given.items() if name in self._names}

    def _are_unchanged(self) -> bool:
        now, are_constant = self._sampled()
        has_same_fields = are_constant and now.keys() == self.first.keys()
        return has_same_fields and all(np.array_equal(now[name], self.first[name]) for name in now)
