"""The `Lattice`: a filter on Z^d or a crystal, with its properties and its symmetries."""

import unicodedata
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectralgossip._base.arguments import Number, check_count
from spectralgossip._base.arrays import Floats, Integers, check_real_array
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.html_repr import html_summary
from spectralgossip._base.limits import MAX_NAME_LENGTH, MAX_OFFSET
from spectralgossip.lattices.crystals import (
    Bond,
    Bonds,
    Point,
    cell_index,
    check_bonds,
    count_sites,
    covariance_of,
    format_bond,
    harmonic_positions,
    is_bond,
    reverse,
)
from spectralgossip.lattices.filters import (
    Offset,
    check_spans,
    check_weights,
    format_offset,
    mirrored,
)

# Unicode's categories of control characters, lone surrogates and line breaks.
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}


class BondArrays(NamedTuple):
    """A lattice's `exact_bonds` as arrays, with a row for each."""

    sources: Integers
    targets: Integers
    offsets: Integers
    masses: Floats
    vectors: Floats
    """δ = offset + p_target − p_source, the step in space."""


class Lattice:
    """Who averages with whom, in a pattern that repeats in every cell of Z^d.

    With one site in a cell it is a *filter* ω, and a round of simple gossip is x ← ω ∗ x. As in
    Berthier and Li, ω ≥ 0 has finite support, sum 1, mean 0 and a regular covariance Q. With
    several sites in a cell it is a *crystal*, which is symmetric and connected.

    Get one from `spectralgossip.lattice`, which also reads names, text and files. It is immutable,
    and equal to any lattice that has the same weights, whatever their names.

    Args:
        weights: A mapping, or pairs, from offsets v to their weights ω(v). For a crystal the keys
            are bonds (a, b, offset), from the site a to the site b of the cell at that offset.
        name: What titles and tables call the lattice.

    Raises:
        InputError: If a weight is negative, the weights don't sum to 1 or have a drift, Q is
            singular, or the crystal is disconnected.

    Example:
        >>> import spectralgossip as sg
        >>> square = sg.lattice("square")
        >>> square
        <Lattice 'square': 2-D, 4 offsets, symmetric, period 2>
        >>> square.weights[0, 1], square.covariance.tolist()
        (0.25, [[0.5, 0.0], [0.0, 0.5]])
        >>> sg.lattice("lieb").positions.tolist()
        [[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]]
    """

    _bonds: Bonds
    _built_in: str | None
    name: str | None
    """The name that the user gave the filter, or None."""

    def __init__(
        self,
        weights: Mapping[Any, Number] | Collection[tuple[object, Number]],
        *,
        name: str | None = None,
    ) -> None:
        entries: Collection[tuple[object, object]]
        entries = weights.items() if isinstance(weights, Mapping) else weights
        if any(is_bond(key) for key, _ in entries):
            bonds = check_bonds(entries)
            if count_sites(bonds) == 1:
                bonds = _bonds_of_a_filter([(v, mass) for (_, _, v), mass in bonds.items()])
        else:
            bonds = _bonds_of_a_filter(entries)
        vars(self).update(_bonds=bonds, _built_in=None, name=_check_name(name))
        if self.sites > 1:
            check_spans(self.exact_covariance, max(bonds.values()))

    @cached_property
    def dim(self) -> int:
        """The dimension, d."""
        return len(next(iter(self._bonds))[2])

    @cached_property
    def sites(self) -> int:
        """The number of sites in a cell: 1 for a filter, and more for a crystal."""
        return count_sites(self._bonds)

    @cached_property
    def exact_bonds(self) -> Mapping[Bond, Fraction]:
        """`bonds` as fractions."""
        return MappingProxyType(self._bonds)

    @cached_property
    def bonds(self) -> Mapping[Bond, float]:
        """The share that site a gives to site b of the cell at an offset, by (a, b, offset).

        Each bond is listed both ways, and what a site keeps is under (a, a, 0). A filter
        has the bonds (0, 0, v).
        """
        return MappingProxyType({bond: float(mass) for bond, mass in self._bonds.items()})

    @cached_property
    def bond_arrays(self) -> BondArrays:
        """`exact_bonds` as arrays, in lexicographic order."""
        a, b, offsets = (_read_only(each, np.int64) for each in zip(*self._bonds, strict=True))
        vectors = _read_only(offsets + self.positions[b] - self.positions[a], np.float64)
        return BondArrays(a, b, offsets, _read_only(list(self.bonds.values()), np.float64), vectors)

    @cached_property
    def exact_weights(self) -> Mapping[Offset, Fraction]:
        """ω as fractions, by offset. They are positive, and sum to exactly 1.

        Raises:
            InputError: On a crystal, which has `bonds` instead.
        """
        if self.sites > 1:
            raise InputError(
                f"{quoted(self.title)} is a crystal of {self.sites} sites a cell, which has bonds "
                "and no single filter: use a lattice of one site here."
            )
        return MappingProxyType({offset: mass for (_, _, offset), mass in self._bonds.items()})

    @cached_property
    def weights(self) -> Mapping[Offset, float]:
        """ω as floats, by offset. An offset is a tuple of d integers.

        Raises:
            InputError: On a crystal, which has `bonds` instead.
        """
        return MappingProxyType({v: float(mass) for v, mass in self.exact_weights.items()})

    @cached_property
    def offsets(self) -> Integers:
        """The support of ω, of shape (offsets, d), in lexicographic order.

        Raises:
            InputError: On a crystal, which has `bonds` instead.
        """
        return _read_only(list(self.weights), np.int64)

    @cached_property
    def masses(self) -> Floats:
        """The weights ω(v) as an array, in the order of `offsets`.

        Raises:
            InputError: On a crystal, which has `bonds` instead.
        """
        return _read_only(list(self.weights.values()), np.float64)

    @cached_property
    def reach(self) -> tuple[int, ...]:
        """How far one round carries along each axis i: the largest ``abs(v[i])`` of an offset."""
        offsets = (offset for _, _, offset in self._bonds)
        return tuple(max(map(abs, axis)) for axis in zip(*offsets, strict=True))

    @cached_property
    def exact_positions(self) -> tuple[Point, ...]:
        """`positions` as fractions."""
        return tuple(harmonic_positions(self._bonds))

    @cached_property
    def positions(self) -> Floats:
        """Where each site lies in its cell, of shape (sites, d), in units of cells.

        These are the harmonic positions p_a: each site is at the weighted mean of its neighbours,
        and p_0 = 0. The site a of the cell v is at v + p_a.
        """
        return _read_only(self.exact_positions, np.float64)

    @cached_property
    def basis(self) -> Floats:
        """Cartesian vectors for the cell's axes, as rows, in which gossip spreads in circles.

        The first is (1, 0, …). A picture has the site a of the cell v at ``(v + p_a) @ basis``.
        """
        factor = np.linalg.cholesky(np.linalg.inv(self.covariance))
        return _read_only(factor / factor[0, 0], np.float64)

    @cached_property
    def exact_covariance(self) -> tuple[tuple[Fraction, ...], ...]:
        """The covariance Q, as d rows of d fractions."""
        return covariance_of(self._bonds, list(self.exact_positions))

    @cached_property
    def covariance(self) -> Floats:
        """Q = Σ ω(v) v vᵀ, of shape (d, d): all that the continuum limits know of the lattice.

        On a crystal it is the mean of that over the sites, with steps between their `positions`.
        """
        return _read_only(self.exact_covariance, np.float64)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether ω(−v) = ω(v) for every v. A crystal is always symmetric."""
        return all(self._bonds.get(reverse(bond)) == mass for bond, mass in self._bonds.items())

    @cached_property
    def sublattice_index(self) -> int:
        """The index in Z^d of the subgroup that the support generates: 2 for steps of ±2."""
        return cell_index(self._bonds)

    @cached_property
    def period(self) -> int:
        """The greatest common divisor of the times at which the walk can return to the origin.

        It is 2 on a bipartite lattice, such as the square one, and 1 if a site keeps some weight.
        """
        return cell_index(self._bonds, timed=True) // self.sublattice_index

    @cached_property
    def spec(self) -> str:
        """The text that rebuilds the weights: a built-in lattice's name, or the exact entries."""
        if self._built_in:
            return self._built_in
        if self.sites == 1:
            return " ".join(f"{format_offset(v)}:{mass}" for v, mass in self.exact_weights.items())
        # What a site keeps is left out, since it is the rest of its row.
        once = (bond for bond in self._bonds if bond < reverse(bond))
        return " ".join(f"{format_bond(bond)}:{self._bonds[bond]}" for bond in once)

    @property
    def title(self) -> str:
        """What titles and tables call the filter: its name, or else its spec."""
        return self.name or self.spec

    def describe(self) -> str:
        """Write the lattice as text.

        Returns:
            The text from which `spectralgossip.lattice` rebuilds both the weights and the name.

        Example:
            >>> Lattice({-1: 2 / 3, 2: 1 / 3}, name="skew").describe()
            'skew = -1:2/3 2:1/3'
        """
        return f"{self.name} = {self.spec}" if self.name else self.spec

    def symbol(self, xi: ArrayLike) -> NDArray[np.inexact[Any]]:
        """The Fourier multiplier of one round: ω̂(ξ) = Σ ω(v) exp(i⟨ξ, v⟩).

        On a crystal it is the Hermitian matrix W_ab(ξ) = Σ w exp(i⟨ξ, o⟩), over bonds (a, b, o).
        That multiplies Σ_v x(v) exp(−i⟨ξ,v⟩), while a filter's symbol multiplies the transform
        with the opposite sign, Σ_v x(v) exp(+i⟨ξ,v⟩).

        Args:
            xi: Frequencies ξ, along a last axis of length d. In one dimension it may also be a
                number or a plain array of frequencies.

        Returns:
            A value for each frequency, real if the filter is symmetric. On a crystal the matrix
            lies along two more axes at the end.

        Raises:
            InputError: If `xi` is not finite and real, or its last axis has another length.

        Example:
            >>> import spectralgossip as sg
            >>> sg.lattice("square").symbol([[0, 0], [np.pi, np.pi]]).tolist()
            [1.0, -1.0]
            >>> float(sg.lattice("line").symbol(np.pi))
            -1.0
        """
        points = self._frequencies(xi)
        if self.sites > 1:
            matrix = np.zeros((*points.shape[:-1], self.sites, self.sites), dtype=complex)
            for (a, b, offset), mass in self.bonds.items():
                matrix[..., a, b] += mass * np.exp(1j * (points @ offset))
            return matrix
        total = np.zeros(points.shape[:-1], dtype=float if self.is_symmetric else complex)
        for offset, mass in self.weights.items():
            if not self.is_symmetric:
                total += mass * np.exp(1j * (points @ offset))
            elif offset >= mirrored(offset):
                total += (2 * mass if any(offset) else mass) * np.cos(points @ offset)
        return total[()]

    def _frequencies(self, xi: ArrayLike) -> Floats:
        points = check_real_array(xi, "xi")
        if self.dim == 1 and (points.ndim < 2 or points.shape[-1] != 1):
            return points[..., np.newaxis]
        if points.shape[-1:] != (self.dim,):
            raise InputError(
                f"xi has the shape {points.shape}: its last axis must have length {self.dim}, "
                "the lattice's dimension."
            )
        return points

    @cached_property
    def _key(self) -> frozenset[tuple[Bond, int, int]]:
        """The weights as integers, which are far quicker to compare than fractions."""
        return frozenset((bond, *mass.as_integer_ratio()) for bond, mass in self._bonds.items())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Lattice) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return build_lattice, (self._bonds, self._built_in, self.name)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Lattice is immutable: {name} can't be set")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Lattice is immutable: {name} can't be deleted")

    def __repr__(self) -> str:
        symmetry = "symmetric" if self.is_symmetric else "asymmetric"
        index = f", sublattice index {self.sublattice_index}" if self.sublattice_index > 1 else ""
        size = f"{len(self._bonds)} offsets"
        if self.sites > 1:
            size = f"{self.sites} sites, {sum(bond < reverse(bond) for bond in self._bonds)} bonds"
        return (
            f"<Lattice {quoted(self.title, width=80)}: {self.dim}-D, {size}, "
            f"{symmetry}, period {self.period}{index}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "dimension": self.dim,
            "sites in a cell": self.sites,
            "weights": build_lattice(self._bonds, None, None).spec,
            "covariance Q": "; ".join(" ".join(map(str, row)) for row in self.exact_covariance),
            "symmetric": "yes" if self.is_symmetric else "no",
            "period": self.period,
        }
        return html_summary(f"Lattice {self.title}", facts)


def _bonds_of_a_filter(entries: Collection[tuple[Any, object]]) -> Bonds:
    """Check a filter, and give it as bonds. If it fails and its keys look like bonds, say so."""
    try:
        return {(0, 0, offset): mass for offset, mass in check_weights(entries).items()}
    except InputError as error:
        keys = [key for key, _ in entries]
        if keys and all(map(_resembles_a_bond, keys)):
            hint = "If the keys are bonds, write each offset as a tuple, as in (0, 1, (-1,))."
            raise InputError(f"{error} {hint}") from None
        raise


def _resembles_a_bond(key: object) -> bool:
    if not isinstance(key, tuple) or len(key) != 3:
        return False
    return all(type(site) is int and site >= 0 for site in key[:2])


def build_lattice(bonds: Bonds, built_in: str | None, name: str | None) -> Lattice:
    """The lattice of bonds that are already valid. `built_in` is a name that rebuilds them."""
    lattice = Lattice.__new__(Lattice)
    vars(lattice).update(_bonds=bonds, _built_in=built_in, name=_check_name(name))
    return lattice


def renamed(lattice: Lattice, name: str | None) -> Lattice:
    """The same filter under another name."""
    return build_lattice(lattice._bonds, lattice._built_in, name)


def check_start(start: object, lattice: Lattice) -> int:
    """The site of the cell 0 that holds the mass at first."""
    site = check_count(start, "start")
    if site >= lattice.sites:
        choice = f"0 to {lattice.sites - 1}" if lattice.sites > 1 else "0, its only site in a cell"
        raise InputError(
            f"start is {site}, which is no site of {quoted(lattice.title)}: give {choice}."
        )
    return site


def _check_name(name: object) -> str | None:
    """A name without the spaces around it. A blank one is no name."""
    if name is None:
        return None
    if not isinstance(name, str):
        raise InputError(f"the filter's name is {quoted(name)}: give text, such as 'skew'.")
    text = str(name).strip()
    if len(text) > MAX_NAME_LENGTH or _UNPRINTABLE & set(map(unicodedata.category, text)):
        raise InputError(
            f"the filter's name is {quoted(text)}: give one line of at most {MAX_NAME_LENGTH} "
            "characters, without tabs or other control characters."
        )
    return text or None


def _read_only(values: Any, dtype: type) -> NDArray[Any]:
    """An array over immutable bytes, so that not even its flags can make it writeable."""
    array: NDArray[Any] = np.array(values, dtype=dtype)
    return np.frombuffer(array.tobytes(), dtype=dtype).reshape(array.shape)


@lru_cache(maxsize=16)
def is_even_in_each_axis(lattice: Lattice) -> bool:
    """Whether changing the sign of any one coordinate leaves the filter as it is."""
    if lattice.sites > 1:
        return False
    weights = lattice.exact_weights
    return all(
        weights.get((*offset[:axis], -offset[axis], *offset[axis + 1 :])) == mass
        for offset, mass in weights.items()
        for axis in range(lattice.dim)
    )


@lru_cache(maxsize=16)
def mirror_slope(lattice: Lattice) -> int | None:
    """The whole m, if any, for which (v_1, v_2) → (−v_1, v_2 − m v_1) keeps a plane filter.

    It is 1 for the triangular lattice. Such a mirror also keeps Q, so m can only be 2 Q_12 / Q_11.
    """
    if lattice.dim != 2 or lattice.sites > 1 or not lattice.is_symmetric:
        return None
    (variance, covariance), _ = lattice.exact_covariance
    slope, weights = round(2 * covariance / variance), lattice.exact_weights
    is_kept = all(weights.get((-v1, v2 - slope * v1)) == mass for (v1, v2), mass in weights.items())
    straightened_reach = 2 * lattice.reach[1] + abs(slope) * lattice.reach[0]
    return slope if is_kept and straightened_reach <= MAX_OFFSET else None


@lru_cache(maxsize=16)
def sheared_to_mirror(lattice: Lattice, slope: int) -> Lattice:
    """The filter in the coordinates (v_1, 2 v_2 − slope·v_1), where its mirror is an axis."""
    weights = lattice.exact_weights.items()
    return Lattice({(v1, 2 * v2 - slope * v1): mass for (v1, v2), mass in weights})
