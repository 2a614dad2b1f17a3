"""Cross-sections that were measured, as points."""

from __future__ import annotations

from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshLine, MeshLine1

from ... import _checks as check
from ..._checks import round_off
from ..._immutable import cached_property, replaced
from ..._overrides import alters, overrides
from ..._types import Array, Data, FilePath
from ...errors import InputError, warn
from ...io.sections import PLAINLY_N, read_banks, read_points
from ...io.tabulated import Tabulated
from ...spaces.space import Space
from ..friction import Friction, Manning
from .banks import with_banks
from .cross_section import CrossSection
from .layers import Layers
from .meshing import resolving_nodes
from .section import Section
from .survey_input import checked_banks, cross_sections, require_offsets, roughened
from .valley import Valley


class Survey(Section):
    """The surveyed cross-sections of a river. They give a channel its bed, and with n its friction.

    Between two sections the channels are blended at equal depth, and the flood plains from bank to
    bank. Above its ends a section has walls without friction, and a run warns.

    Parameters
    ----------
    chainage, offset, elevation : array_like
        For each point, in metres: its x along the river, its place across it, and its level. The
        points of a section follow each other from one side to the other.
    n : float or array_like, optional
        Manning's n of the ground from each point to the next. Without it, pass ``friction=``.
    banks : array_like, optional
        A row of chainage, left offset and right offset for each section that has banks. Any other
        gets them where it opens onto a flood plain.
    losses : pair of float, optional
        The shares of a change in the velocity head that are lost in a contraction and in an
        expansion, usually 0.1 and 0.3.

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
    _n_may_yield = False  # as one does whose column an earlier release left out

    def __init__(
        self,
        chainage: ArrayLike,
        offset: ArrayLike,
        elevation: ArrayLike,
        n: ArrayLike | None = None,
        *,
        banks: ArrayLike | None = None,
        losses: tuple[float, float] = (0.0, 0.0),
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
        self.__losses = _checked_losses(losses)
        given = tuple(cross_sections(points, checked_banks(banks, points[0])))
        require_offsets(given)
        self._has_banks = np.array([np.isfinite(section.banks).all() for section in given])
        self.sections = with_banks([section.with_banks_on_any_walls() for section in given])
        lowest = [section.elevations.min() for section in self.sections]
        self.bed = Tabulated([section.chainage for section in self.sections], lowest)

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        *,
        banks: FilePath | ArrayLike | None = None,
        decimal: str | None = None,
        losses: tuple[float, float] | None = None,
    ) -> Self:
        """Read a table with the columns chainage, offset, elevation, and n if it is there.

        The file may be of any kind that `Tabulated.from_file` reads. A header must have those
        names, which may then come in any order. A chainage need be given only once a section. The
        last may also be named for Manning or as the roughness, and a warning names any other.

        Parameters
        ----------
        path : path-like
        banks : path-like or array_like, optional
            A table with the columns chainage, left_bank and right_bank.
        decimal : {".", ","}, optional
            As for `Tabulated.from_file`.
        losses : pair of float, optional
        """
        given = read_banks(banks, decimal) if isinstance(banks, str | PathLike) else banks
        chainage, offset, elevation, n, name = read_points(path, decimal)
        survey = cls(chainage, offset, elevation, n, banks=given)
        survey._n_may_yield = name not in PLAINLY_N
        if losses is not None:  # for which a subclass's constructor may have no argument
            survey.__losses = _checked_losses(losses)
        return survey

    def with_roughness(self, channel: Data | None = None, plain: Data | None = None) -> Self:
        """Return a survey of the same shape with another n, far sooner than a new one is made.

        Parameters
        ----------
        channel, plain : float, callable or Tabulated, optional
            Manning's n between the banks and beyond them. A function of x is taken at the sections.
            What is left out keeps its n.

        Examples
        --------
        >>> survey = gsw.Survey([0, 0, 0, 90, 90, 90], [-8, 0, 8] * 2, [5, 1, 5, 4, 0, 4], n=0.03)
        >>> survey.with_roughness(channel=lambda x: 0.02 + x / 9000).sections[1].n
        array([0.03, 0.03])
        """
        sections = roughened(self._cut_sections, channel, plain, self.has_roughness)
        twin = replaced(self, sections=tuple(sections), has_roughness=True, _n_may_yield=False)
        vars(twin).update(_cut_sections=sections, _valley=self._valley)
        return twin

    def width(self, x: Array, depth: Array) -> Array:
        """Return the width of the surface."""
        return self._tables.at(np.array(x, dtype=float)).of_depth(np.asarray(depth)).width[()]

    def mesh(self, spacing: float | None = None, *, between: ArrayLike | None = None) -> MeshLine1:
        """Return a mesh from the first section to the last, graded so that it resolves them.

        It has two cells between sections, and more where the area under a level changes quickly
        at a low, a middle or a high stage.

        Parameters
        ----------
        spacing : float, optional
            The widest cell, in metres.
        between : pair of float, optional
            The two ends of a mesh for a part of the survey, such as that above a tributary.
        """
        ends = self.bed.x[[0, -1]]
        if between is not None:
            given = check.vector(between, "between")
            ends = check.inside(given, ends[0], ends[1], "between", "the survey")
            if ends.size != 2 or not ends[0] < ends[1]:
                raise InputError(f"between must be two rising chainages, but is {ends.tolist()}.")
        widest = np.inf if spacing is None else check.positive(spacing, "spacing")
        height = np.median([section.bankfull_depth() for section in self.sections])
        return MeshLine(resolving_nodes(self.bed, self._tables, float(height), widest, ends))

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

    def loss_coefficients(self) -> tuple[float, float]:
        """Return the losses that it was given.

        :meta private:
        """
        return self.__losses

    def friction_in_a_channel(self, friction: Friction | None) -> tuple[Survey, Friction | None]:
        """Return the survey and the friction that a channel has, if it is given some friction.

        :meta private:
        """
        if not self.has_roughness:
            return self, friction
        if friction is None:
            return self, Manning(1.0)  # n is in the tables
        if not self._n_may_yield:
            raise InputError(
                "This Survey gives the friction by its n; leave out friction, or that n."
            )
        warn("The file of this Survey has a roughness, but friction= takes its place.")
        smooth = tuple(each._replace(n=np.ones(each.n.size)) for each in self.sections)
        return replaced(self, sections=smooth, has_roughness=False), friction

    def areas_under(self, x: Array, depths: Array) -> Array:
        """Return the area at each of some places, under a depth each.

        :meta private:
        """
        return self._tables.at(x).area_and_width(depths)[0]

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

    @cached_property
    def _cut_sections(self) -> list[CrossSection]:
        return [section.with_points_at_the_banks() for section in self.sections]

    @cached_property
    def _valley(self) -> Valley:
        return Valley(self._cut_sections, self._has_banks)

    def _tabulate(self) -> Layers:
        own = self.checked_conveyance if overrides(self, Survey, "conveyance") else None
        return self._valley.layers(self._cut_sections, own)


def _checked_losses(losses: object) -> tuple[float, float]:
    shares = check.reals(losses, "losses")
    if shares.shape != (2,) or shares.min() < 0 or shares.max() > 1:
        raise InputError(
            "losses must be the shares that a contraction and an expansion lose, each from 0 to 1, "
            f"as in (0.1, 0.3), but is {check.show(losses)}."
        )
    return shares.item(0), shares.item(1)


def checked_section(
    space: Space, section: Section, bed: Data, friction: Friction | None, dispersion: object
) -> tuple[Section, Data, Friction | None]:
    """Return the section, the bed and the friction of a channel."""
    check.instance(section, Section, "section", "Trapezoid(10.0, side_slope=2.0)")
    if dispersion is not None:
        raise InputError("GreenNaghdi holds only at unit width; leave out section or dispersion.")
    if not isinstance(section, Survey):
        return section, bed, friction
    first, last = section.bed.x[[0, -1]]
    slack = round_off(first, last)
    if space.nodes[0] < first - slack or space.nodes[-1] > last + slack:
        raise InputError(
            f"The survey has its first section at chainage {first:g} and its last at {last:g}, but "
            f"the mesh is [{space.nodes[0]:g}, {space.nodes[-1]:g}]. Keep the mesh between them."
        )
    if callable(bed) or np.any(bed):
        raise InputError("A Survey gives the bed itself; leave out bed.")
    survey, friction = section.friction_in_a_channel(friction)
    return survey, survey.bed, friction
