"""The pointwise physics of a balance law, as formulas on the rows of a workspace."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import Literal, TypeAlias, cast

import numpy as np

from ... import _checks as check
from ..._types import Array, Data, Values
from ...errors import InputError, InvalidStateError
from ...kernels.schedule.operations import name_of
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points, Row, Workspace, read
from ...kernels.tracing.tape import Formula
from ..interfaces import ForcingFunction, Law
from ..overrides import Overrides
from .unknowns import Unknowns
from .views import Views

#: A function of the law's view with a result for each field, or for some by their names.
ForEachField: TypeAlias = Callable[[Points], Sequence[Values]]
ByField: TypeAlias = Callable[[Points], Mapping[str, Values]]

#: Exact fields by name, each as ``f(x, t, derivative)``.
ExactFields: TypeAlias = Mapping[str, Callable[[Array, float, int], Array]]


class Methods:
    """Some lists of methods as one, which follows them as later parts add to them."""

    def __init__(self, *lists: Iterable[Callable[..., object]]) -> None:
        self._lists = lists

    def __iter__(self) -> Iterator[Callable[..., object]]:
        return chain(*self._lists)


class Equations(Views):
    """The terms of a law and of its parts.

    Attributes
    ----------
    plain_law : type
        The class whose own terms the parts are written for. All beyond those is *other*.
    fluxes, sources, decay_rates : list
        The parts' methods `flux`, `source` and `decay_rate`.
    supplies : list
        Formulas of the coefficients for further loads of the first field, which a channel adds.
    exchanges : list
        The same for water that other water gives or takes, and so has no place in the budget.
    keyed_terms : list
        The formulas of `Scheme.add_terms`.
    discrete_terms : list
        Formulas of the workspace for terms that belong to the scheme, and not to the equations.
    viscous_fluxes : list
        Formulas for the fluxes that a viscosity adds during a step, by the index of the field.
    own_terms : callable
        The formula that the sweep has for the fluxes and the sources. A part may replace it.
    set_apart : dict
        By the key of a term, a row that takes its integrals in place of the field's loads.
    has_slopes_in_source : Row
        It is set once another source has read a derivative, as a non-conservative term does.
    reaches : list of int
        For each field, the further cells that the Jacobian needs for a term that is not local.
    within : Row or None
        It is 0 in the cells that the sweep may skip.
    helpers : list
        Any further methods of users that the law's own call, such as a friction law.
    local_auxiliary : list of str
        The auxiliary fields whose mass has no derivative.
    projected_values : callable or None
        Takes one of those names and a view, and returns the values that are projected.
    known : dict
        The fixed functions of x that some of those names stand for.
    residual_makers : list
        For terms that are not pointwise: these turn exact fields into a forcing.
    weak_walls : dict
        As `Layout.vanishing`, for fields that a weak condition holds at zero.
    """

    def __init__(self, law: Law, overrides: Overrides, unknowns: Unknowns, work: Workspace) -> None:
        super().__init__(law.space, law.fields, unknowns)
        self._law = law
        self._overrides = overrides

        self.plain_law = cast(type[Law], overrides.plain_law)
        self.fluxes: list[ByField] = []
        self.sources: list[ByField] = []
        self.supplies: list[Callable[[Points], Values]] = []
        self.exchanges: list[Callable[[Points], Values]] = []
        self.decay_rates: list[Callable[[Points], Values]] = []
        self.keyed_terms: list[Callable[[Points], Terms]] = []
        self.discrete_terms: list[Callable[[Points], Terms]] = []
        self.viscous_fluxes: list[Callable[[Points], dict[int, Values]]] = []
        self.own_terms: Callable[[Points], Terms] = self._plain_terms
        self.set_apart: dict[tuple[str, int], Row] = {}
        self.has_slopes_in_source = work.row(On.ALL, "sloped", "a source holds slopes", 0.0)
        self.reaches = [0] * len(law.fields)
        self.within: Row | None = None
        self.helpers: list[Callable[..., object]] = []
        self.local_auxiliary: list[str] = []
        self.projected_values: Callable[[str, Points], Values] | None = None

        self.known: dict[str, Data] = {}
        self.residual_makers: list[Callable[[ExactFields], ForcingFunction]] = []
        self.weak_walls: dict[str, list[int]] = {}

    def outdates_speed(self, method: Literal["flux", "source"]) -> bool:
        """Tell whether a part adds to a term, or a subclass changes it but not `wave_speed`."""
        if self.keyed_terms or (self.fluxes if method == "flux" else self.sources):
            return True
        return method in self._overrides.newer_than_speed

    @property
    def has_other_flux(self) -> bool:
        """Whether the flux may be more than the `plain_law`'s. Later parts can add to it."""
        return bool(self.fluxes or self.keyed_terms) or "flux" in self._overrides.other

    @property
    def has_other_source(self) -> bool:
        """Whether the source may be more than the `plain_law`'s."""
        has_added = bool(self.sources or self.keyed_terms)
        return has_added or "source" in self._overrides.other

    @property
    def has_unbounded_terms(self) -> bool:
        """Whether there may be terms that neither `wave_speed` nor `decay_rate` allows for."""
        own = self._overrides.own
        has_unbounded_source = "source" in own and "decay_rate" not in own
        has_added_terms = self.fluxes or self.sources or self.keyed_terms
        return bool(has_unbounded_source or has_added_terms or own & {"rhs", "solve_mass"})

    @property
    def source_methods(self) -> Methods:
        """The methods that `whole_source` calls."""
        return Methods([self._law.source], self.helpers, self.sources, self.keyed_terms)

    @property
    def decay_methods(self) -> Methods:
        """The methods that `decay_rate` calls."""
        return Methods([self._law.decay_rate], self.helpers, self.decay_rates)

    @property
    def flux_methods(self) -> Methods:
        """The methods that `flux` calls. A formula is compiled if they are all traceable."""
        return Methods([self._law.flux], self.fluxes)

    @property
    def methods(self) -> Methods:
        """The methods that all the terms and rates call."""
        law = self._law
        own = [law.flux, law.source, law.wave_speed, law.decay_rate, law.positive]
        added = self.fluxes, self.sources, self.decay_rates, self.keyed_terms
        return Methods(own, self.helpers, *added)

    # The physics, for a view

    def followed(self, view: Points, look_up: Callable[[str], Values], **known: Values) -> Points:
        """Return the view of a state near another, with auxiliary fields that follow it.

        Each of the `local_auxiliary` changes as what it projects does.
        """
        for name in self.local_auxiliary:
            assert self.projected_values
            near = self.projected_values(name, self.view_of(look_up, **known))
            known[name] = look_up(name) + near - self.projected_values(name, view)
        return self.view_of(look_up, **known)

    def flux(self, view: Points) -> list[Values]:
        """Return the flux of each field: the law's, and that of its parts."""
        return self._total("flux", view, self.fluxes)

    def source(self, view: Points) -> list[Values]:
        """Return the source of each field: the law's, and that of its parts."""
        return self._total("source", self._noting_slopes(view), self.sources)

    def whole_source(self, view: Points) -> list[Values]:
        """Return the source of each field, with the sources among the `keyed_terms`."""
        totals = self.source(view)
        for formula in self.keyed_terms:
            terms = formula(self._noting_slopes(view))
            pairs = zip(totals, self.fields, strict=True)
            totals = [total + terms.get((name, 0), 0.0) for total, name in pairs]
        return totals

    def other_source(self, view: Points) -> list[Values]:
        """Return what the `whole_source` has beyond that of the `plain_law`."""
        plain = chain(self.plain_law.source(self._law, view), repeat(0.0))
        return [whole - own for whole, own in zip(self.whole_source(view), plain, strict=False)]

    def end_flux(self, view: Points) -> list[Values]:
        """Return the flux through the ends."""
        return (
            self._total("end_flux", view, ())
            if "end_flux" in self._overrides.own
            else self.flux(view)
        )

    def decay_rate(self, view: Points) -> Values:
        """Return how fast all the sources damp the fields."""
        return self._with_added_rates(view, self._law.decay_rate(view))

    def other_decay_rate(self, view: Points) -> Values:
        """Return how fast the `other_source` damps them."""
        own: Values = 0.0
        if "decay_rate" in self._overrides.other:
            plain = self.plain_law.decay_rate(self._law, view)
            own = np.maximum(self._law.decay_rate(view) - plain, 0.0)
        return self._with_added_rates(view, own)

    def speed(self, view: Points) -> Array:
        """Return the law's `wave_speed`, or infinity where the state is invalid."""
        speed = np.abs(self._law.wave_speed(view))
        valid = speed < np.inf
        for quantity in self._law.positive(view).values():
            valid = valid & (quantity > 0)
        return np.where(valid, speed, np.inf)

    def require_shapes(self, view: Points) -> None:
        """Refuse a user's term that has no value for each point. NumPy would not say whose."""
        for method in sorted({"flux", "source"} & self._overrides.other):
            for name, term in zip(self.fields, self._entries(method, view), strict=True):
                _require_shape(term, view, f"{type(self._law).__name__}.{method} of {name}")
        for addition in (*self.fluxes, *self.sources):
            added = addition(view)
            for name, term in added.items() if isinstance(added, Mapping) else ():
                _require_shape(term, view, f"{name_of(addition)} of {name}")
        for rate in self.decay_rates:
            if not isinstance(value := rate(view), Mapping):
                check.floats(value, name_of(rate))

    def require_positive(self, view: Points) -> None:
        """Raise `InvalidStateError` where one of the law's `positive` quantities is not."""
        for name, values in self._law.positive(view).items():
            if not np.min(values) > 0:
                x = view.x.flat[np.argmin(values)]
                raise InvalidStateError(f"the {name} is {np.min(values):.3g} at x = {x:.6g}")

    # The weak form, for the workspace. The key (field, 0) is a source, and (field, 1) a flux.

    def physical_terms(self, w: Points) -> Terms:
        """Return the terms of the equations themselves."""
        return self._with_keyed_terms(w, self._plain_terms(w))

    def terms(self, w: Points) -> Terms:
        """Return the terms that the sweep integrates."""
        terms = self.own_terms(w)
        for formula in self.discrete_terms:
            _add_to(terms, formula(w))
        return self._with_keyed_terms(w, terms)

    def _plain_terms(self, w: Points) -> Terms:
        view = self.view_for_loads(w)
        terms: Terms = {}
        for name, flux, source in zip(self.fields, self.flux(view), self.source(view), strict=True):
            terms[name, 1] = flux
            terms[name, 0] = source
        return terms

    def _with_keyed_terms(self, w: Points, terms: Terms) -> Terms:
        for formula in self.keyed_terms:
            _add_to(terms, formula(self._noting_slopes(self.view_for_loads(w))))
        return terms

    def _with_added_rates(self, view: Points, total: Values) -> Values:
        for method in self.decay_rates:
            rate = method(view)
            if isinstance(rate, Mapping):
                raise InputError(f"{name_of(method)} must return one rate, and not a dict.")
            total = total + rate
        return total

    def _noting_slopes(self, view: Points) -> Points:
        def look_up(name: str, _: int) -> Array:
            field, __, suffix = name.rpartition("_")
            if suffix in ("x", "xx") and field in self.fields and name not in self.fields:
                self.has_slopes_in_source.values[0] = 1.0
            return read(view, name)

        return Points(look_up)

    def _total(self, method: str, view: Points, additions: Iterable[ByField]) -> list[Values]:
        totals = dict(zip(self.fields, self._entries(method, view), strict=True))
        for addition in additions:
            added = addition(view)
            if not isinstance(added, Mapping):
                raise InputError(
                    f"{name_of(addition)} must return a dict by the names of fields, such as "
                    f"{{{self.fields[-1]!r}: 0.0}}, but returned a {type(added).__name__}."
                )
            _add_to(totals, added)
        for name, total in totals.items():
            if isinstance(total, complex | np.ndarray) and np.iscomplexobj(total):
                raise InputError(
                    f"The {method} of {name} is complex, but fields are real. Write the real and "
                    "the imaginary part as two fields."
                )
        return list(totals.values())

    def _entries(self, method: str, view: Points) -> Sequence[Values]:
        """Call a method of the law that must give an entry for each field."""
        entries = getattr(self._law, method)(view)
        if isinstance(entries, Formula | int | float) or (
            not isinstance(entries, tuple | list) and np.ndim(entries) in (0, np.ndim(view.x))
        ):
            entries = [entries]
        if len(entries) != len(self.fields):
            raise InputError(
                f"{type(self._law).__name__}.{method} must return an entry for each of "
                f"{list(self.fields)}, but returned {len(entries)}."
            )
        return list(entries)


def _require_shape(term: Values, view: Points, name: str) -> None:
    if not (isinstance(term, complex | np.ndarray) and np.iscomplexobj(term)):  # told elsewhere
        check.at_points(term, view.x, name)


def _add_to(terms: Terms, more: Mapping[str, Values]) -> None:
    for key, value in more.items():
        if key not in terms:
            raise check.unknown(key, terms)
        terms[key] = terms[key] + value
