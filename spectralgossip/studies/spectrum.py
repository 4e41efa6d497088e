"""Compute the density of states of a lattice or a NETWORK, and a lattice's bands.

Without --output or --plot, print the share of the spectrum at or below some eigenvalues, the least
eigenvalue, and the bands at the corners of their path.

Examples:
  spectralgossip spectrum --lattice kagome --plot kagome.png
  spectralgossip spectrum --lattice square --eigenvalues 1/4,1/2,0.9 --band-path "0,0 pi,pi"
  spectralgossip spectrum geometric:500,radius=0.1,seed=0 --eigenvalues 0:1:0.1
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import Numbers, check_numbers
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.numbers import parse_number
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.archive.schema import BAND, build_dataset, site_dims
from spectralgossip.engines.fourier.density import lattice_states
from spectralgossip.engines.fourier.dispersion import dispersion, symmetry_path
from spectralgossip.lattices.disorder import DisorderLike
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.lattices.percolation import sample_side
from spectralgossip.networks.network import Network
from spectralgossip.networks.spectra.density import network_states
from spectralgossip.networks.spectra.spectrum import Spectrum as MatrixSpectrum
from spectralgossip.polynomials.density_of_states import RESOLUTION, DensityOfStates
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.readers.networks import is_network, network
from spectralgossip.studies.disordered import MediumStudy, medium_arguments
from spectralgossip.studies.network_study import network_attributes, network_in
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

    from spectralgossip.readers.lattices import LatticeLike

_STEPS_PER_LEG = 100
_MOST_CORNERS = 1000
_MULTIPLE_OF_PI = re.compile(r"([+-]?)(.*?)\*?(?:pi|π)(?:/(.+))?")


@fill_docstring
def spectrum(
    topology: LatticeLike | Network,
    *,
    eigenvalues: Numbers | None = None,
    band_path: str | ArrayLike | None = None,
    disorder: DisorderLike | None = None,
    seed: Numbers = 0,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """The density of states of a lattice, a crystal or a network, and a lattice's bands.

    On a lattice the share of the spectrum at or below λ is that of the eigenvalues of W(ξ), for a
    uniform ξ, to within 1e-4. On a network it is that of all N eigenvalues of W, with the mean's.
    It is exact up to 2000 nodes, and where they have a closed form or W is narrowly banded.
    Otherwise it comes from stochastic Lanczos quadrature, to within 1e-2. A lattice with a
    `disorder` has no bands. It is taken as a network: for each seed, a periodic sample of about
    65,000 sites, in which each cluster that is cut off adds an eigenvalue 1.

    Under the Jacobi iteration a wave of wave vector ξ turns by θ = arccos λ(ξ) in each round. Its
    group speed is √⟨∇θ, Q⁻¹∇θ⟩, in the units of `distance`, and tends to 1 as ξ → 0 on the top
    band. Where θ has no gradient, as where bands meet, it is the limit from one side.

    Args:
        topology: A symmetric lattice or crystal, such as square or kagome; or a network's
            generator, such as torus:64x64.

            It may be whatever `lattice` takes, a `Network` or a graph. The text ``grid:3`` is a
            network, as in `evolve`: for that lattice, give ``lattice("grid:3")``.
        eigenvalues: Where to evaluate the distribution: numbers such as 1/4,0.5, or a range such
            as 0:1:0.01. By default they go from -1 to 1 in steps of 0.005.
        band_path: On a lattice, the wave vectors to join by straight lines, such as
            "0,0 pi,0 2pi/3,pi". By default the path goes from 0 through the points of symmetry of
            the Brillouin zone.

            It may also be an array with a row for each, in the coordinates of `Lattice.symbol`.
        disorder: $disorder
        seed: $medium_seed
        workers: $workers
        progress: $progress

    Returns:
        A Dataset with ``cumulative`` and ``density`` over ``eigenvalue``, and the scalar
        ``least_eigenvalue``. Write ``ds["cumulative"]``, since ``ds.cumulative`` is a method of
        xarray's. The density is smoothed by a triangle of half-width 0.005, so a flat
        band or a repeated eigenvalue is a spike. The attribute ``method`` is ``sampled`` on a
        lattice, and ``exact`` or ``estimated`` on a network.

        On a lattice it also has ``bands``, ``frequency`` and ``group_speed`` over ``band``, from
        the highest down, and ``path_length``, which is measured in the frame of `Lattice.basis`.
        The coordinates ``xi``, or ``xi1``, ``xi2``, …, are the wave vectors along the path, and
        the attribute ``band_path`` lists its corners.

    Raises:
        InputError: If an argument is invalid, or W has no real spectrum: that of an asymmetric
            filter, or of a directed or changing network.

    Example:
        >>> ds = spectrum("kagome", eigenvalues=[-0.51, -0.5])
        >>> ds["cumulative"].values.round(4).tolist(), round(float(ds.least_eigenvalue), 9)
        ([0.0, 0.3333], -0.5)
        >>> spectrum("ring:4", eigenvalues=[0, 0.5, 1])["cumulative"].values.tolist()
        [0.25, 0.75, 1.0]
    """
    return Spectrum.call(**locals())


class Spectrum(MediumStudy):
    """The distribution of W's eigenvalues, and on a lattice the bands along a path."""

    picture = "spectralgossip.plots.spectrum:SPECTRUM"

    def __init__(self, given: Arguments) -> None:
        steps = round(1 / RESOLUTION)
        self.eigenvalues = np.arange(-steps, steps + 1) / steps
        self.has_own_eigenvalues = given.eigenvalues is not None
        if self.has_own_eigenvalues:
            self.eigenvalues = check_numbers(given.eigenvalues, "eigenvalues")
        self.topology: Lattice | Network
        self.band_path: Floats | None = None
        if is_network(given.topology):
            if given.band_path is not None:
                raise InputError(
                    "band_path is for lattices, as a network has no bands: leave it out."
                )
            self.topology = _with_real_spectrum(network(given.topology))
            self.take_disorder(given, self.topology)
            return
        self.topology = lattice = make_lattice(given.topology)
        if not lattice.is_symmetric:
            raise InputError(
                f"the filter {quoted(lattice.title)} is not symmetric, so its spectrum is a set of "
                "complex numbers, with no order: get them as the symbol, from multipliers."
            )
        self.take_disorder(given, lattice)
        if not self.disorder:
            self.band_path = _check_band_path(given.band_path, lattice)
        elif given.band_path is not None:
            raise InputError(
                "a random medium is not periodic, and has no bands: leave band_path out."
            )

    @property
    def block_bytes(self) -> int:
        return 16 * len(self.eigenvalues)

    def compute_block(self) -> xr.Dataset:
        where, (states, method) = self.topology, self._states()
        variables: dict[str, Any] = {
            "cumulative": ("eigenvalue", states.cumulative, "share of the spectrum at or below"),
            "density": ("eigenvalue", states.density, "density of states"),
            "least_eigenvalue": ((), states.least, "least eigenvalue of W"),
        }
        coords: dict[str, Any] = {"eigenvalue": ("eigenvalue", self.eigenvalues, "eigenvalue of W")}
        attrs: dict[str, Any] = {"method": method}
        if isinstance(where, Network):
            attrs |= network_attributes(where)
        elif self.band_path is not None:
            xi, lengths = _points_along(self.band_path, where)
            waves, dims = dispersion(where, xi), (BAND, "path_length")
            variables |= {
                "bands": (dims, waves.bands, "eigenvalue of W(xi)"),
                "frequency": (dims, waves.frequency, "angle by which a wave turns in a round"),
                "group_speed": (dims, waves.group_speed, "group speed of a wave"),
            }
            coords[BAND] = np.arange(where.sites)
            coords["path_length"] = ("path_length", lengths, "distance along the band path")
            for name, values in zip(site_dims(where.dim, "xi"), xi.T, strict=True):
                coords[name] = ("path_length", values, f"wave vector, {name}")
            attrs["band_path"] = self.band_path.ravel().tolist()
        ds = build_dataset(
            self.kind,
            variables,
            coords,
            lattice=where if isinstance(where, Lattice) else None,
            title="The spectrum of a gossip matrix",
            attrs=attrs,
        )
        return self.label_medium(ds)

    def _states(self) -> tuple[DensityOfStates, str]:
        """The distribution at `eigenvalues`, and the method that gave it."""
        where = self.topology
        if isinstance(where, Network):
            solver = where.spectrum
        elif self.disorder:
            cells = (sample_side(where),) * where.dim
            solver = MatrixSpectrum(Medium(where, self.disorder, self.seed).matrix(cells))
        else:
            return lattice_states(where, self.eigenvalues), "sampled"
        is_exact = solver.cheap_eigenvalues is not None and not self.disorder
        return network_states(solver, self.eigenvalues), "exact" if is_exact else "estimated"

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        given: dict[str, Any] = {"eigenvalues": point.coords.get("eigenvalue")}
        where = network_in(point) if "network" in point.attrs else make_lattice(point)
        if isinstance(where, Lattice) and "band_path" in point.attrs:
            given["band_path"] = np.reshape(point.attrs["band_path"], (-1, where.dim))
        yield point, cls.of(topology=where, **given, **medium_arguments(point)).compute()


def _with_real_spectrum(graph: Network) -> Network:
    """The network, which is refused unless it has one W, with real eigenvalues."""
    if graph.phases or graph.is_directed:
        reason = (
            "changes from round to round, so it has no single W"
            if graph.phases
            else "is directed, so the eigenvalues of its W may be complex, with no order"
        )
        raise InputError(f"{quoted(graph.name)} {reason}: give a fixed, undirected network.")
    return graph


def _check_band_path(path: Any, lattice: Lattice) -> Floats:
    """The corners of the path, with a row for each."""
    if path is None:
        return symmetry_path(lattice)
    if isinstance(path, str):
        words = re.sub(r"\s*,\s*", ",", path).split()
        path = [list(map(_parse_angle, word.split(","))) for word in words]
    corners = check_real_array(path, "band_path")
    if lattice.dim == 1 and corners.size in corners.shape:
        corners = corners.reshape(-1, 1)
    if corners.shape[1:] != (lattice.dim,) or not 1 <= len(corners) <= _MOST_CORNERS:
        raise InputError(
            f"band_path has the shape {corners.shape}: give a list of 1 to {_MOST_CORNERS:,} wave "
            f"vectors, each of length {lattice.dim}, the lattice's dimension."
        )
    if (corners[1:] == corners[:-1]).all(axis=1).any():
        raise InputError("band_path has the same wave vector twice in a row: leave one out.")
    return corners


def _parse_angle(text: str) -> float:
    """A number, or a multiple of π.

    >>> _parse_angle("1/2"), _parse_angle("-3pi/2") / math.pi
    (0.5, -1.5)
    """
    if (multiple := _MULTIPLE_OF_PI.fullmatch(text)) is None:
        return float(parse_number(text, "band_path"))
    sign, factor, divisor = multiple.groups()
    fraction = f"{sign}{factor or 1}" + (f"/{divisor}" if divisor else "")
    return math.pi * float(parse_number(fraction, "band_path"))


def _points_along(corners: Floats, lattice: Lattice) -> tuple[Floats, Floats]:
    """Wave vectors in equal steps from corner to corner, and how far along the path each is."""
    legs = np.linspace(corners[:-1], corners[1:], _STEPS_PER_LEG, endpoint=False, axis=1)
    xi = np.vstack([*legs, corners[-1]])
    steps = np.diff(xi, axis=0) @ np.linalg.inv(lattice.basis).T
    return xi, np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))
