"""A part of a balance law."""

from __future__ import annotations

from abc import ABC
from collections.abc import Iterable, Mapping
from typing import Any

from ... import _checks as check
from ..._overrides import overrides
from ..._types import Array, Values
from ...errors import InputError
from ...kernels.schedule.workspace import Points
from ...kernels.tracing.tape import are_traceable
from ..layout import Quantities
from .scheme import Scheme


class Part(ABC):  # noqa: B024, since a subclass overrides only what it needs
    """Something that a `BalanceLaw` has besides its own flux and source, such as a wind.

    Override any of `source`, `flux`, `decay_rate`, `before_step` and `after_step`, and pass the
    part to a law in ``parts=``. The first three get the `w` of a law's flux, and are compiled if
    they are marked `traceable`. For anything else, override `attach`.

    Attributes
    ----------
    is_stiff : bool
        Set it to have `IMEX` take this part implicitly. Any other method takes it as usual.

    Examples
    --------
    A wind stress of 1 Pa, over the density of water, speeds up the water on a periodic space:

    >>> class Wind(gsw.Part):
    ...     @gsw.traceable
    ...     def source(self, w):
    ...         return {"q": 1e-3}
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(10, 0, 100), periodic=True)
    >>> lake = gsw.SaintVenant(space, bed=-2.0, parts=[Wind()])
    >>> final = gsw.Simulation(lake, gsw.RK4()).run({"eta": 0, "q": 0}, t_end=60.0).final
    >>> print(f"{final['q'](50):.3f}")
    0.060
    """

    is_stiff = False

    # What follows from the fields, such as a depth. At most one part of a law has them.
    quantities: Quantities | None = None

    def source(self, w: Points) -> Mapping[str, Values]:
        """Return what is added to the source of some fields, by their names."""
        return {}

    def flux(self, w: Points) -> Mapping[str, Values]:
        """Return what is added to the flux of some fields, by their names."""
        return {}

    def decay_rate(self, w: Points) -> Values:
        """Return how fast a stiff `source` damps the fields, for the automatic step."""
        return 0.0

    def before_step(self, t: float, y: Array) -> None:  # noqa: B027
        """Do something once before each step, ahead of the choice of its length.

        Parameters
        ----------
        t : float
            The time at which the step starts.
        y : ndarray
            The coefficients, with a row for each field. They may be changed in place.
        """

    def after_step(self, t: float, y: Array) -> None:  # noqa: B027
        """Do something after each step, ahead of the check of its result.

        If the step is then taken again at a shorter length, so is this.

        Parameters
        ----------
        t : float
            The time at which the step ends.
        y : ndarray
            The coefficients, with a row for each field. They may be changed in place.
        """

    def attach(self, scheme: Scheme) -> None:
        """Add this part to the scheme of a law. By default that adds the methods above.

        An override replaces that, unless it calls ``super().attach(scheme)``. The manual's page
        on parts lists what it can use.
        """
        places: dict[str, list[Any]] = {
            "source": scheme.equations.sources,
            "flux": scheme.equations.fluxes,
            "decay_rate": scheme.equations.decay_rates,
            "before_step": scheme.run.before_step,
            "after_step": scheme.run.after_step,
        }
        own = {name: getattr(self, name) for name in places if overrides(self, Part, name)}
        if not (own or self.quantities or overrides(self, Part, "attach")):
            raise InputError(f"{self} does nothing: it overrides none of {', '.join(places)}.")
        for name, method in own.items():
            if not callable(method):
                raise InputError(
                    f"{type(self).__name__}.{name} must be a method, but is {check.show(method)}."
                )
            places[name].append(method)
        if any(map(are_traceable, own.values())):
            scheme.premises.traced.watch([self])

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def attach_all(scheme: Scheme, parts: Iterable[Part]) -> None:
    """Attach some parts in order, each under its own name in `BalanceLaw.explain`."""
    for part in parts:
        scheme.work.author = type(part).__name__
        part.attach(scheme)
