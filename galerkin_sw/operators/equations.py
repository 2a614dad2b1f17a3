"""The pointwise physics of a balance law, as formulas on the rows of a workspace."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.passes import Terms
from ..kernels.tracing import Formula
from ..kernels.workspace import Points
from ..spaces.quadrature import Trace


class Equations:
    """Shows a law its fields by their own names, and checks what it returns.

    In the workspace the fields are the rows y0, y1, ..., so that no part's row can have a field's
    name. Their loads, and then their rates of change, are the rows dy0, dy1, ...

    Attributes
    ----------
    names : dict
        The row of each name that a law's formulas may use.
    in_loads : dict
        Rows that take the place of some of those when the loads are made.
    """

    def __init__(self, law: Any, fields: Sequence[str]) -> None:
        self.law, self.fields = law, fields
        self.rows = [f"y{i}" for i in range(len(fields))]
        self.loads = [f"d{row}" for row in self.rows]
        self.names = {"x": "x", "t": "t"}
        self.in_loads: dict[str, str] = {}
        for field, row in zip(fields, self.rows, strict=True):
            self.show(field, row)

    def show(self, name: str, row: str) -> None:
        """Let the law's formulas read a row of coefficients, and its slope."""
        self.names |= {name: row, f"{name}_x": f"{row}_x"}

    def view(self, w: Points, **replaced: Any) -> Points:
        """Return the law's view of a workspace, with some values replaced."""
        return self.view_of(lambda name: getattr(w, self.names[name]), **replaced)

    def view_of(self, look_up: Callable[[str], Any], /, **known: Any) -> Points:
        """Return a law's argument, whose values come from a function of their names."""

        def checked(name: str, _: int) -> Any:
            if name not in self.names:
                raise InputError(f"There is no w.{name}; choose from {', '.join(self.names)}.")
            return look_up(name)

        return Points(checked, **known)

    def view_for_loads(self, w: Points) -> Points:
        """Return the view from which the loads are made."""
        return self.view_of(lambda name: getattr(w, self.in_loads.get(name) or self.names[name]))

    def views_at_ends(self, w: Points, ends: Sequence[Trace]) -> list[Points]:
        """Return the law's view of the ends, in a formula of single numbers.

        There is one for each end while it is traced, and else one whose arrays hold both.
        """

        def value(end: Trace, name: str) -> Any:
            if name in ("x", "t"):
                return end.x if name == "x" else w.t
            row = self.names[name]
            table, row = (end.slopes, row[:-2]) if row.endswith("_x") else (end.values, row)
            pairs = zip(end.dofs, table, strict=True)
            return sum(share * getattr(w[dof], row) for dof, share in pairs if share)

        if isinstance(w.t, Formula):
            return [self.view_of(lambda name, end=end: value(end, name)) for end in ends]  # type: ignore[misc]
        return [self.view_of(lambda name: np.array([value(end, name) for end in ends]), t=w.t)]

    def each(self, method: str, view: Points) -> Sequence[Any]:
        """Call a method of the law that must give an entry for each field."""
        entries = getattr(self.law, method)(view)
        if isinstance(entries, Formula | int | float) or (
            not isinstance(entries, tuple | list) and np.ndim(entries) in (0, np.ndim(view.x))
        ):
            entries = [entries]
        if len(entries) != len(self.fields):
            raise InputError(
                f"{type(self.law).__name__}.{method} must return an entry for each of "
                f"{list(self.fields)}, but returned {len(entries)}."
            )
        return entries  # type: ignore[no-any-return]

    def terms(self, w: Points) -> Terms:
        """Return what is integrated against the basis (0) and its slopes (1), by field."""
        view = self.view_for_loads(w)
        pairs = zip(self.fields, self.each("flux", view), self.each("source", view), strict=True)
        return {(name, k): v for name, flux, source in pairs for k, v in ((1, flux), (0, source))}

    def peaks(self, w: Points) -> Terms:
        """Return what the step depends on. Where the state is invalid, the speed is infinite."""
        law, view = self.law, self.view(w)
        speed = abs(law.wave_speed(view))
        valid = speed < np.inf
        for quantity in law.positive(view).values():
            valid = valid & (quantity > 0)
        total = sum(abs(getattr(w, row)) for row in self.rows)
        peaks = {"speed": np.where(valid, speed, np.inf), "decay": law.decay_rate(view)}
        return peaks | {"broken": np.where(total < np.inf, 0.0, 1.0)} | self._diffusivities(w)

    def _diffusivities(self, w: Points) -> Terms:
        """Return how much each flux follows its own field's slope, and those of the others."""
        view = self.view(w)
        fluxes, own, crossed = self.each("flux", view), 0.0, 0.0
        sloped = [
            (i, f"{name}_x") for i, name in enumerate(self.fields) if f"{name}_x" in vars(view)
        ]
        for i, name in sloped:
            slope = getattr(view, name)
            nudge = 1e-6 * (abs(slope) + (abs(getattr(w, self.rows[i])) + 1e-3) * w.per_width)
            nudged = self.each("flux", self.view(w, **{name: slope + nudge}))
            changes = [abs(new - old) / nudge for new, old in zip(nudged, fluxes, strict=True)]
            own, crossed = np.maximum(own, changes.pop(i)), crossed + sum(changes)
        return (
            {"diffusion": own / w.width_squared, "cross_diffusion": crossed / w.width_squared}
            if sloped
            else {}
        )
