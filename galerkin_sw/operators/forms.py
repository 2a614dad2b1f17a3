"""Reading what a form holds: the weights of a mass form, and any second derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from skfem import AbstractBasis, BilinearForm, DiscreteField, LinearForm
from skfem.assembly.form.form import FormExtraParams

from .._types import Array
from ..errors import InputError


def weights_of(form: BilinearForm, k: int, x: Array) -> Array:
    """Return a, b or c of a form ∫ a·u·v + b·(u·v)' + c·u'·v'."""
    places = np.reshape(x, (1, -1))
    value, slope = (DiscreteField(v + 0 * places, 1 - v + 0 * places[None]) for v in (1.0, 0.0))
    trial, test = [(value, value), (value, slope), (slope, slope)][k]
    try:
        weights = form.form(trial, test, FormExtraParams(x=DiscreteField(places[None])))
    except (TypeError, AttributeError, KeyError) as error:
        raise InputError(
            f"A forcing is derived only for mass forms of x, u, v and their slopes: {error}."
        ) from error
    return np.reshape(weights, np.shape(x))


def has_slopes(form: object, x: Array) -> bool:
    """Tell whether a mass form holds derivatives, at some points."""
    try:
        return isinstance(form, BilinearForm) and bool(weights_of(form, 2, x).any())
    except (InputError, ValueError):  # it reads more than values and slopes
        return True


def reads_hess(form: LinearForm, basis: AbstractBasis, fields: Sequence[str]) -> bool:
    """Tell whether a form's values change with the second derivatives of its functions."""
    x = basis.global_coordinates()
    ones = np.ones(x.shape[1:])

    def values(hess: float) -> Array:
        field = DiscreteField(ones, ones[None], hess=hess * ones[None, None])
        w = FormExtraParams(basis.default_parameters() | dict.fromkeys(fields, field), t=0.0)
        return np.asarray(form.form(field, w))

    with np.errstate(all="ignore"), suppress(Exception):  # the run has its own say on a bad form
        return bool((np.isfinite(values(0.0)) & np.isnan(values(np.nan))).any())
    return False
