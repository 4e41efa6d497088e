"""The wave front of the Jacobi iterate: its Airy profile, and the sharp rate of Theorem 4.

The EPD solution ends abruptly on an ellipsoid. A lattice disperses short waves, and so blurs that
edge over a width w ∝ n^(1/3). The formulas here agree with measurements, and are not proved.
"""

import math
from typing import Protocol

import numpy as np
import scipy
from numpy.polynomial import chebyshev, hermite
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_count, check_exponent
from spectralgossip._base.arrays import Floats, Integers, check_real_array
from spectralgossip._base.context import block_slices
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.continuum.solutions import (
    check_alpha,
    check_points,
    finite_result,
    has_epd_density,
    log_epd_sq_norm,
    log_root_determinant,
)
from spectralgossip.polynomials.hilb import shifted_degree

SHARP_POWER = 2 / 3
"""At α = d/2, n^d Σ (x_n − u∗ψ)² falls like n to minus this power."""

_AIRY_SLOPE = 3 ** (-1 / 3) / math.gamma(1 / 3)  # |Ai′(0)|
_NO_DISPERSION = 1e-12  # A smaller κ is the rounding error of 0.
_DIRECTIONS = 2**14  # For the mean of κ^(1/3), which needs many since it has cusps where κ = 0.

# F_γ is interpolated on panels of this length. One holds under a wavelength, 2π/√|s|, down to
# s ≈ −150, so this many Chebyshev nodes reach rounding.
_PANEL, _PANEL_NODES = 0.5, 20
# Behind the first, the asymptotic expansion takes over. Ahead of the second, F_γ underflows to 0.
_FAR_BEHIND, _FAR_AHEAD = 16, 1e4
# In that expansion: the terms of the smooth part, and the Gauss–Hermite nodes of the wave.
_SERIES_TERMS, _SADDLE_NODES = 20, 32


class Filter(Protocol):
    """What the front needs of a `Lattice`."""

    @property
    def covariance(self) -> Floats:
        """Q."""

    @property
    def offsets(self) -> Integers:
        """The steps v, a row for each."""

    @property
    def masses(self) -> Floats:
        """Their weights ω(v)."""

    @property
    def is_symmetric(self) -> bool:
        """Whether ω(−v) = ω(v)."""


def front_profile(s: ArrayLike, gamma: float = 0.0) -> Floats:
    """The shape of the Jacobi iterate's wave front: a fractional integral of the Airy function.

        F_γ(s) = ∫ t^γ Ai(s + t) dt, over t > 0.

    Far behind the front it oscillates about (−s)^γ, which is the EPD solution. F_0 overshoots its
    plateau by 27%, at the first zero of Ai.

    Args:
        s: The distance ahead of the front, in widths of the front: a number or an array.
        gamma: The exponent γ = α − d/2, above −1.

    Returns:
        F_γ(s), in the shape of `s`.

    Raises:
        InputError: If `s` is not finite and real, γ ≤ −1, or the result overflows.

    Example:
        >>> import spectralgossip as sg
        >>> sg.continuum.front_profile([-5, -2.33810741, 0, 2]).round(6).tolist()
        [1.051216, 1.274352, 0.333333, 0.020801]
    """
    points, gamma = check_real_array(s, "s"), check_exponent(gamma, "gamma")
    with np.errstate(over="ignore", invalid="ignore"):
        return finite_result(airy_integral(points, gamma))


@fill_docstring
def front_density(
    n: int, y: ArrayLike, lattice: Filter, alpha: float | None = None, beta: float = 0.0
) -> Floats:
    """The Jacobi iterate x_n near its wave front, by a formula that is measured and not proved.

        x_n(y) ≈ Γ(α+1) / (π^(d/2) Γ(γ+1) √det Q) · N^(−2α) (2Nw)^γ · F_γ((r − N)/w).

    F is `front_profile`, γ = α − d/2, r = √⟨y, Q⁻¹y⟩ and N = n + (α+β+1)/2. The width is
    w = (Nκ/8)^(1/3), where κ = Σ ω(v) ⟨Q⁻¹y/r, v⟩⁴ − 1. It holds where r − N is of the order of w.

    Args:
        n: The number of rounds, at least 1.
        y: $points
        lattice: A symmetric `Lattice` with one site in a cell.
        alpha: $epd_alpha
        beta: $beta

    Returns:
        The estimate of x_n at each point. It is NaN at y = 0, and in the directions where κ = 0.

    Raises:
        InputError: If the lattice is asymmetric or a crystal, α ≤ d/2 − 1, or the last axis of `y`
            does not have length d.

    Example:
        >>> import spectralgossip as sg
        >>> x = sg.simulate("lazy-line", 1000, fields="jacobi").jacobi.sel(v=slice(690, 720))
        >>> airy = sg.continuum.front_density(1000, x.v, sg.lattice(x))
        >>> bool(abs(x - airy).max() < 0.02 * x.max())
        True
    """
    if not hasattr(lattice, "covariance"):
        raise InputError(f"the front needs a Lattice, not {quoted(lattice)}: use sg.lattice(…).")
    if getattr(lattice, "sites", 1) > 1 or not lattice.is_symmetric:
        raise InputError(
            "the front's profile is known only for a symmetric filter with one site a cell: "
            "use sg.measure.front on the iterate."
        )
    covariance, dim = lattice.covariance, len(lattice.covariance)
    alpha, beta = check_alpha(alpha, dim), check_exponent(beta, "beta")
    if not has_epd_density(alpha, dim):
        raise InputError(f"the front has no profile at alpha = {alpha:g}: give alpha > d/2 - 1.")
    radius, gamma = shifted_degree(check_count(n, "n", minimum=1), alpha, beta), alpha - dim / 2
    whitened = check_points(y, "y", dim, np.zeros(())) @ _whitening(covariance).T
    distance = np.linalg.norm(whitened, axis=-1, keepdims=True)
    kappa = dispersion(lattice, whitened / np.where(distance > 0, distance, 1))
    has_front = kappa > 0
    width = np.cbrt(radius * kappa[has_front] / 8)
    log_height = (
        math.lgamma(alpha + 1)
        - math.lgamma(gamma + 1)
        - dim / 2 * math.log(math.pi * radius**2)
        - log_root_determinant(covariance)
        + gamma * np.log(2 * width / radius)
    )
    values = np.full(kappa.shape, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        shape = airy_integral((distance[..., 0][has_front] - radius) / width, gamma)
        values[has_front] = finite_result(np.exp(log_height) * shape)
    return values[()]


def dispersion(lattice: Filter, directions: Floats) -> Floats:
    """κ = Σ ω(v) ⟨e, v⟩⁴ − 1, for e = Q^(−1/2) g with the unit vectors g along the last axis."""
    steps = lattice.offsets @ _whitening(lattice.covariance).T
    rows = directions.reshape(-1, directions.shape[-1])
    kappa = np.empty(len(rows))
    for part in block_slices(len(rows), len(steps)):
        kappa[part] = np.square(np.square(rows[part] @ steps.T)) @ lattice.masses - 1
    return np.where(kappa > _NO_DISPERSION, kappa, 0.0).reshape(directions.shape[:-1])


def sharp_constant(lattice: Filter) -> float:
    """C = d K(d/2) |Ai′(0)| ⟨κ^(1/3)⟩, with the mean over all directions. It is 0 on the line."""
    dim = len(lattice.covariance)
    mean = float(np.cbrt(dispersion(lattice, _even_directions(dim))).mean())
    return dim * math.exp(log_epd_sq_norm(lattice.covariance, dim / 2)) * _AIRY_SLOPE * mean


def _whitening(covariance: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _even_directions(dim: int) -> Floats:
    """Unit vectors that cover a half of the sphere evenly, or from four dimensions on all of it."""
    if dim == 1:
        return np.ones((1, 1))
    index = np.arange(_DIRECTIONS) + 0.5
    if dim <= 3:
        height = index / _DIRECTIONS if dim == 3 else 0 * index
        angle = np.pi * index * (1 + math.sqrt(5) if dim == 3 else 1 / _DIRECTIONS)
        ring = np.sqrt(1 - height**2)
        return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height][:dim])
    # Multiples of the powers of this root, modulo 1, fill the cube evenly.
    root = np.roots([1, *[0] * (dim - 1), -1, -1]).real.max()
    normal = scipy.special.ndtri(np.outer(index, root ** -np.arange(1.0, dim + 1)) % 1)
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def airy_integral(s: Floats, gamma: float) -> Floats:
    """F_γ(s) = Γ(γ+1)/(2πi) ∫ exp(z³/3 − sz) z^(−γ−1) dz, up a line to the right of 0.

    SciPy's `itairy` would give γ = 0, but has no correct digit from s ≈ 8.
    """
    values = np.zeros_like(s)
    is_behind = s < -_FAR_BEHIND - max(gamma, 0)
    is_near = ~is_behind & (s < _FAR_AHEAD)
    values[is_behind] = _far_behind(-s[is_behind], gamma)
    values[is_near] = _interpolated(s[is_near], gamma)
    return values


def _interpolated(s: Floats, gamma: float) -> Floats:
    """From Chebyshev nodes on the short panels that hold a point, so that many points are cheap."""
    panels, which = np.unique(np.floor(s / _PANEL), return_inverse=True)
    nodes = chebyshev.chebpts1(_PANEL_NODES)
    places = _PANEL * np.add.outer((nodes + 1) / 2, panels)
    samples = np.reshape([_contour_integral(place, gamma) for place in places.flat], places.shape)
    series = np.linalg.solve(chebyshev.chebvander(nodes, _PANEL_NODES - 1), samples)
    offsets, values = 2 * (s / _PANEL - panels[which]) - 1, np.empty_like(s)
    for part in block_slices(len(s), _PANEL_NODES):
        values[part] = chebyshev.chebval(offsets[part], series[:, which[part]], tensor=False)
    return values


def _contour_integral(s: float, gamma: float) -> float:
    """The trapezoidal rule up the line through the real saddle point, where nothing cancels."""
    order = max(gamma + 1, 1)
    saddle = np.roots([1, 0, -s, -order]).real.max()
    step = min(saddle / 8, 0.5 / math.sqrt(2 * saddle + order / saddle**2))
    z = saddle + 1j * np.arange(step / 2, math.sqrt(40 / saddle), step)
    terms = np.exp(z * (z * z / 3 - s) - (gamma + 1) * np.log(z) + math.lgamma(gamma + 1))
    return float(terms.real.sum()) * step / math.pi


def _far_behind(depth: Floats, gamma: float) -> Floats:
    """At s = −depth: a series from the branch point, and a wave from the saddles ±i √depth."""
    term = smooth = depth**gamma
    for k in range(_SERIES_TERMS):
        power = gamma - 3 * k
        term = term * (power * (power - 1) * (power - 2) / (3 * k + 3)) / depth**3
        smooth = smooth + term
    root = np.sqrt(depth)
    descent, wave = np.sqrt(1j / root), np.zeros(depth.shape, complex)
    for node, weight in zip(*hermite.hermgauss(_SADDLE_NODES), strict=True):
        u = node * descent
        log_power = math.lgamma(gamma + 1) - (gamma + 1) * np.log(1j * root + u)
        wave += weight * np.exp(u**3 / 3 + log_power)
    return smooth + (wave * descent * np.exp(2j / 3 * depth * root)).imag / math.pi
