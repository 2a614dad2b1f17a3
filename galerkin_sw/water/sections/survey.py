"""Cross-sections that were measured, as points."""

from __future__ import annotations

from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshLine, MeshLine1

from ... import _checks as check
from ..._checks import round_off
from ..._immutable import cached_property
from ..._overrides import alters, overrides
from ..._types import Array, Data, FilePath, Indices
from ...errors import InputError
from ...io.sections import read_banks, read_points
from ...io.tabulated import Tabulated
from ...spaces.space import Space
from ..friction import Friction, Manning
from .cross_section import CrossSection, checked_banks, cross_sections
from .layer import Layer
from .layers import Layers, stacked
from .meshing import resolving_nodes
from .section import Section

#: The further layers of each section, besides those between its points.
FURTHER_LAYERS = 48

#: A layer is cut up, into so many parts at most, until the perimeter that stands for its conveyance
#: changes by this share. It changes quickly as a flood plain is wetted, and is taken to be linear.
MOST_PARTS, CHANGE = 16, 0.08

#: The tables reach so many times as high as the highest point, between walls without friction.
HEADROOM = 2.0


class Survey(Section):
    """The surveyed cross-sections of a river. They give a channel its bed, and with n its friction.

    Between two sections, the shapes are blended at equal depth. Conveyance is divided at the banks
    and where n changes. Above its ends a section has walls without friction, and a run warns.

    Parameters
    ----------
    chainage, offset, elevation : array_like
        For each point, in metres: its x along the river, its place across it, and its level. The
        points of a section follow each other from one side to the other.
    n : float or array_like, optional
        Manning's n of the ground from each point to the next. Without it, pass ``friction=``.
    banks : array_like, optional
        A row of chainage, left offset and right offset for each section that has banks.

    Attributes
    ----------
    bed : Tabulated
        The lowest level of each section.
    sections : tuple
        Each has a ``chainage``, ``offsets``, ``elevations``, ``n`` and ``banks``.
    has_roughness : bool

    Examples
    --------
    >>> survey = gsw.Survey([0, 0, 0, 90, 90, 90], [-8, 0, 8] * 2, [5, 1, 5, 4, 0, 4], n=0.03)
    >>> print(survey.bed(45.0), np.round(survey.width(45.0, 2.0), 6))
    0.5 8.0
    """

    _fixed = ("bed", "sections", "has_roughness")

    def __init__(
        self,
        chainage: ArrayLike,
        offset: ArrayLike,
        elevation: ArrayLike,
        n: ArrayLike | None = None,
        *,
        banks: ArrayLike | None = None,
    ) -> None:
        columns = {"chainage": chainage, "offset": offset, "elevation": elevation}
        points = [check.vector(values, name) for name, values in columns.items()]
        roughness = check.reals(1.0 if n is None else n, "n")
        is_one = roughness.ndim == 0
        points.append(
            np.full(points[0].size, roughness) if is_one else check.vector(roughness, "n")
        )
        if len({column.size for column in points}) > 1:
            sizes = ", ".join(str(column.size) for column in points)
            raise InputError(f"chainage, offset, elevation and n must be as long, but are {sizes}.")
        self.has_roughness = n is not None
        self.sections = tuple(cross_sections(np.array(points), checked_banks(banks, points[0])))
        lowest = [section.elevations.min() for section in self.sections]
        self.bed = Tabulated([section.chainage for section in self.sections], lowest)

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        *,
        banks: FilePath | ArrayLike | None = None,
        decimal: str | None = None,
    ) -> Self:
        """Read a table with the columns chainage, offset, elevation, and n if it is there.

        The file may be of any kind that `Tabulated.from_file` reads. A header must have those
        names, which may then come in any order. A chainage need be given only once a section.

        Parameters
        ----------
        path : path-like
        banks : path-like or array_like, optional
            A table with the columns chainage, left_bank and right_bank.
        decimal : {".", ","}, optional
            As for `Tabulated.from_file`.
        """
        given = read_banks(banks, decimal) if isinstance(banks, str | PathLike) else banks
        chainage, offset, elevation, *n = read_points(path, decimal)
        return cls(chainage, offset, elevation, n[0] if n else None, banks=given)

    def width(self, x: Array, depth: Array) -> Array:
        """Return the width of the surface."""
        x, depth = np.broadcast_arrays(np.array(x, dtype=float), depth)
        return self._tables.at(x.copy()).of_depth(depth).width[()]

    def mesh(self, spacing: float | None = None) -> MeshLine1:
        """Return a mesh from the first section to the last, graded so that it resolves them.

        It has two cells between sections, and more where the area under a level changes quickly
        at a low, a middle or a high stage.

        Parameters
        ----------
        spacing : float, optional
            The widest cell, in metres.
        """
        widest = np.inf if spacing is None else check.positive(spacing, "spacing")
        height = np.median([section.bankfull_depth() for section in self.sections])
        return MeshLine(resolving_nodes(self.bed, self._tables, float(height), widest))

    def layers(self, space: Space) -> Layers:
        """Return the tables for a channel on some space.

        :meta private:
        """
        if alters(self, Survey, "width"):
            raise InputError(
                f"{type(self).__name__} changes the width of a Survey, which is tabulated from its "
                "points. Change those, or subclass Section instead."
            )
        return self._tables

    def corners(self) -> Array:
        """Return the chainages.

        :meta private:
        """
        return self.bed.x

    def tops(self, space: Space) -> tuple[Array, Array]:
        """Return the chainages on a mesh and its ends, and the depth up to the lower end there.

        :meta private:
        """
        ends = np.array([min(section.elevations[[0, -1]]) for section in self.sections])
        x = np.unique(np.clip(self.bed.x, space.nodes[0], space.nodes[-1]))
        return x, np.interp(x, self.bed.x, ends - self.bed.y)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.sections)} sections)"

    @property
    def _tables(self) -> Layers:
        # A subclass's conveyance may read numbers that have changed since the last channel.
        return self._tabulate() if overrides(self, Survey, "conveyance") else self._plain_tables

    @cached_property
    def _plain_tables(self) -> Layers:
        return self._tabulate()

    def _tabulate(self) -> Layers:
        return Layers(self.bed.x, stacked([self._layers_of(each) for each in self.sections]))

    def _layers_of(self, section: CrossSection) -> Layer:
        section = section.with_points_at_the_banks()
        heights = section.elevations - section.elevations.min()
        top = heights.max() or np.ptp(section.offsets)
        # From each bend on the conveyance changes quickly, and most of a river is shallow.
        further = HEADROOM * top * np.linspace(0, 1, FURTHER_LAYERS + 1) ** 2
        feet = np.union1d(heights, further)
        feet = feet[np.diff(feet, prepend=-top) > 1e-9 * top]

        runs = np.diff(section.offsets)
        rises = np.abs(np.diff(heights))
        lows = np.minimum(heights[:-1], heights[1:])
        starts, sides = section.strips()
        # The share of each segment that is wet is linear in a layer, but may jump at its foot.
        inner = feet[:-1] + np.array([[0.25], [0.75]]) * np.diff(feet)
        lower, upper = np.clip((inner[:, None] - lows[:, None]) / (rises[:, None] + 1e-30), 0, 1)
        wet = np.array([1.5 * lower - 0.5 * upper, 1.5 * upper - 0.5 * lower]).clip(0.0, 1.0)
        widths, perimeters = (
            np.add.reduceat(wet * lengths[:, None], starts, axis=1)
            for lengths in (runs, np.hypot(runs, rises))
        )
        if not widths[1].sum(axis=0).all():
            raise InputError(
                f"The section at chainage {section.chainage:g} has a slot of no width at its "
                "lowest point. Remove that point."
            )
        n = section.n[starts]
        coarse = self.tabulated(feet, widths, perimeters, n, sides == 0)
        change = np.abs(coarse.perimeter_rate[:-1]) * np.diff(feet) / coarse.perimeter[:-1]
        parts = np.clip(np.ceil(change / CHANGE), 1, MOST_PARTS).astype(int)
        feet, widths, perimeters = _cut_up(parts, feet, widths, perimeters)
        return self.tabulated(feet, widths, perimeters, n, sides == 0)


def _cut_up(parts: Indices, feet: Array, *values: Array) -> list[Array]:
    """Return the feet of layers that are cut into equal parts, and values at their two sides."""
    layer = np.repeat(np.arange(parts.size), parts)
    within = np.arange(layer.size) - (np.cumsum(parts) - parts)[layer]
    shares = np.array([within, within + 1]) / parts[layer]
    finer = np.append(feet[layer] + shares[0] * np.diff(feet)[layer], feet[-1])
    sides = (value[..., layer] for value in values)
    return [finer, *(bottom + shares[:, None] * (top - bottom) for bottom, top in sides)]


def checked_section(
    space: Space, section: Section, bed: Data, friction: Friction | None, dispersion: object
) -> tuple[Data, Friction | None]:
    """Return the bed and the friction of a channel with a section."""
    check.instance(section, Section, "section", "Trapezoid(10.0, side_slope=2.0)")
    if dispersion is not None:
        raise InputError("GreenNaghdi holds only at unit width; leave out section or dispersion.")
    if not isinstance(section, Survey):
        return bed, friction
    first, last = section.bed.x[[0, -1]]
    slack = round_off(first, last)
    if space.nodes[0] < first - slack or space.nodes[-1] > last + slack:
        raise InputError(
            f"The survey has its first section at chainage {first:g} and its last at {last:g}, but "
            f"the mesh is [{space.nodes[0]:g}, {space.nodes[-1]:g}]. Keep the mesh between them."
        )
    if callable(bed) or np.any(bed):
        raise InputError("A Survey gives the bed itself; leave out bed.")
    if section.has_roughness and friction is not None:
        raise InputError("This Survey gives the friction by its n; leave out friction, or that n.")
    return section.bed, Manning(1.0) if section.has_roughness else friction  # n is in the tables
