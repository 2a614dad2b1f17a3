"""Reaches, nodes and structures as one equation."""

from __future__ import annotations

import copy
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from .._immutable import Immutable, cached_property
from .._types import Array
from ..analysis.mesh_error import on_halved_cells
from ..integrators.steppable import Steppable
from .coupling.assembly import Assembly
from .system import NetworkSystem
from .topology import Topology


class Network(Immutable, Steppable):
    """Channels that meet at nodes, with structures. It runs as any equation does.

    A state of it is read by the members' names: ``state["main"]`` is the `State` of a reach,
    ``state["pond"].level`` the level of a node and ``state["mill"].discharge`` the flow through a
    structure. The initial data are a dict of the same kind, with a level for each `Storage` that
    does not start empty. `steady_state` needs no guess.

    Parameters
    ----------
    members : mapping
        By their names: each reach, which is a `SaintVenant`; each `Storage`; any `Junction` that is
        to be read; and each `Structure`, as its `across`, `along` or `between` returns it.

    Examples
    --------
    A river forks, and the two arms share its flow by their widths:

    >>> def reach(width, **ends):
    ...     space = gsw.SplineSpace(gsw.uniform_mesh(8, 0, 1000))
    ...     shape = {"section": gsw.Trapezoid(width), "friction": gsw.Manning(0.03)}
    ...     return gsw.SaintVenant(space, **shape, **ends)
    >>> fork = gsw.Junction()
    >>> net = gsw.Network(
    ...     {
    ...         "river": reach(150, left=gsw.Discharge(90.0), right=fork),
    ...         "wide": reach(100, left=fork, right=gsw.Level(1.0)),
    ...         "narrow": reach(50, left=fork, right=gsw.Level(1.0)),
    ...     }
    ... )
    >>> print(f"{gsw.steady_state(net)['wide']['q'](500):.0f}")
    60
    """

    _halvings = 0

    def __init__(self, members: Mapping[str, Any]) -> None:
        Topology(members).warn_of_unit_widths()
        self._members = dict(members)
        _ = self.step_system  # so that any fault shows here

    def __getitem__(self, name: str) -> Any:
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __call__(self, t: float, y: Array) -> Array:
        """Return the rates of a state's flat `coefficients`."""
        return self.step_system(t, y)

    def __repr__(self) -> str:
        names = list(self._members)
        return f"Network({', '.join(names if len(names) < 9 else [*names[:6], '...'])})"

    def refined(self) -> Network:
        """Return the same network with every cell halved."""
        twin = copy.copy(self)
        twin._halvings += 1
        return twin

    @property
    def step_system(self) -> NetworkSystem:
        """The semidiscretisation, which runs and integrators talk to.

        :meta private:
        """
        mine = vars(self._per_thread)
        if "system" not in mine:
            assembly = Assembly(Topology(self._members), self._halvings)
            mine["system"] = NetworkSystem(assembly, self.refined)
        system: NetworkSystem = mine["system"]
        return system

    def renew_step_system(self) -> None:
        """Allow for whatever the user has changed, before a run or a solve.

        :meta private:
        """
        mine = vars(self._per_thread)
        if "system" in mine and not mine["system"].renew():
            del mine["system"]

    @cached_property
    def _per_thread(self) -> threading.local:
        """A system has work arrays, so each thread gets its own."""
        return threading.local()


on_halved_cells.register(Network, Network.refined)
