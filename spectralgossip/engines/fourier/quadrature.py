"""Integrals over [−π, π] of a band-limited function that is not periodic.

A plain FFT would alias them. A narrow band takes a Gauss–Legendre rule. A wide one is split by a
smooth taper: the tapered function is periodic and nearly band-limited, so equal steps and an FFT
integrate it, and Gauss–Legendre takes the thin strip at the edge that the taper leaves out.

Against cos(vξ), that is the plain FFT plus a correction from the nodes of the strip. The correction
is (−1)^v times a function of v whose nearest pole lies beyond 5/4 of the farthest site. So a short
Chebyshev series gives it at every site.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebvander

from spectralgossip._base.arrays import Floats, Integers

_WIDEST_GAUSS_BAND = 300  # Gauss's rule costs band², so beyond this the FFT is the quicker.
_TAPER_SCALE = 5.8  # erfc and the Gaussian are both below 1e-14 here
# These two bound the memory of the matrices that take the correction to the sites.
_SITES_AT_ONCE = 2**12
_KERNELS_KEPT = 16
_CORRECTION_TERMS = 26  # Of one parity. Each is a quarter of the one before, at most.


def rule_size(band: float, sites: int) -> tuple[int, int]:
    """How many equally spaced nodes, and how many Gauss nodes, a `QuadratureRule` has."""
    if band <= _WIDEST_GAUSS_BAND:
        return 0, (_gauss_count(math.pi * band) + 1) // 2
    # Extra equal steps leave room for the taper's own band: the more, the thinner the strip.
    spare = max(250, band / 4)
    uniform = scipy.fft.next_fast_len(max(math.ceil((band + spare) / 2), sites + 1), real=True)
    width = _strip_width(band, uniform)
    return uniform, _gauss_count(uniform * width)


class QuadratureRule:
    """Nodes in (0, π) and weights for (1/π) ∫ g(ξ) dξ over [0, π], exact to rounding.

    g must be even, with no wave faster than exp(i·band·ξ). `transform` gives the integrals of
    g(ξ) cos(vξ) for 0 ≤ v ≤ `sites`; the band then includes that of the cosine.
    """

    def __init__(self, band: float, sites: int = 0) -> None:
        self._uniform, count = rule_size(band, sites)
        self._farthest = max(sites, 1)
        if self._uniform:
            width = _strip_width(band, self._uniform)
            roots, weights = _gauss_legendre(count)
            steps = (np.arange(self._uniform) + 0.5) * (math.pi / self._uniform)
            inner = scipy.special.erfc(_TAPER_SCALE * (1 - 2 * (math.pi - steps) / width)) / (
                2 * self._uniform
            )
            strip = scipy.special.erfc(-_TAPER_SCALE * roots) * weights * (width / (4 * math.pi))
            tapered = math.ceil(width * self._uniform / math.pi)
            last_steps = np.arange(tapered - 0.5, 0, -1) * (math.pi / self._uniform)
            self._from_edge = np.concatenate([last_steps, (1 - roots) * (width / 2)])
            self._edge_weights = np.concatenate([inner[-tapered:] - 1 / self._uniform, strip])
            self.nodes = np.concatenate([steps, math.pi - self._from_edge[tapered:]])
            self.weights = np.concatenate([inner, strip])
        else:
            roots, weights = (part[count:] for part in _gauss_legendre(2 * count))
            self._from_edge, self._edge_weights = (1 - roots) * math.pi, weights
            self.nodes, self.weights = roots * math.pi, weights
        self._kernels: dict[tuple[range, bool], Floats] = {}

    def transform(self, values: Floats, sites: range, *, odd: bool = False) -> Floats:
        """(1/π) ∫ g(ξ) cos(vξ) dξ along the last axis, or with sin(vξ) if g is `odd`.

        `values` is overwritten.
        """
        edge = values[..., -len(self._from_edge) :].reshape(-1, len(self._from_edge))
        if self._uniform:
            edge = edge @ self._to_series[odd]
        result = np.empty((len(edge), len(sites)))
        for start in range(0, len(sites), _SITES_AT_ONCE):
            part = slice(start, start + _SITES_AT_ONCE)
            np.matmul(edge, self._kernel(sites[part], odd), out=result[:, part])
        result = result.reshape(*values.shape[:-1], len(sites))
        if self._uniform:
            first, fft = max(sites.start, odd), scipy.fft.dst if odd else scipy.fft.dct
            sums = fft(values[..., : self._uniform], norm="forward", overwrite_x=True)
            result[..., first - sites.start :] += sums[..., first - odd : sites.stop - odd]
        return result

    def shifted_transform(self, values: Floats, sites: range, shift: float, *, odd: bool) -> Floats:
        """`transform` at v + shift, for `sites` of either sign. The band includes the shift."""
        v = np.arange(sites.start, sites.stop)
        sizes = np.abs(v)
        folded = range(sizes.min(), sizes.max() + 1)
        cosine, sine = np.cos(shift * self.nodes), np.sin(shift * self.nodes)
        even_part, odd_part = (
            self.transform(values * factor, folded, odd=is_odd)[..., sizes - folded.start]
            for is_odd, factor in (
                (False, sine if odd else cosine),
                (True, cosine if odd else -sine),
            )
        )
        return even_part + np.sign(v) * odd_part

    @cached_property
    def _to_series(self) -> list[Floats]:
        """The matrices from the edge's values to the correction's even and odd series."""
        angles = (np.arange(_CORRECTION_TERMS) + 0.5) * (math.pi / (2 * _CORRECTION_TERMS))
        v = self._farthest * np.cos(angles)
        even = scipy.fft.dct(self._waves(v, odd=False)) / _CORRECTION_TERMS
        even[:, 0] /= 2
        return [even, scipy.fft.dct(self._waves(v, odd=True), type=4) / _CORRECTION_TERMS]

    def _kernel(self, sites: range, odd: bool) -> Floats:
        """The matrix from the correction's series, or a narrow band's nodes, to the sites."""
        if (kernel := self._kernels.get((sites, odd))) is None:
            v = np.arange(sites.start, sites.stop)
            if self._uniform:
                terms = chebvander(v / self._farthest, 2 * _CORRECTION_TERMS - 1).T[odd::2]
            else:
                terms = self._waves(v, odd)
            kernel = terms * (1 - 2 * (v & 1))
            if len(self._kernels) < _KERNELS_KEPT:
                self._kernels[sites, odd] = kernel
        return kernel

    def _waves(self, v: Floats | Integers, odd: bool) -> Floats:
        """(−1)^v cos(vξ) or sin(vξ), weighted, over (node at the edge, v), through π − ξ."""
        phases = np.outer(self._from_edge, v)
        return (np.sin(-phases) if odd else np.cos(phases)) * self._edge_weights[:, np.newaxis]


@lru_cache(maxsize=32)
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [−1, 1]. Each axis and each α asks for the same: don't change them."""
    return scipy.special.roots_legendre(count)


def _strip_width(band: float, uniform: int) -> float:
    """The width of an erf taper whose own band fits in what the equal steps have to spare."""
    return 4 * _TAPER_SCALE**2 / (2 * uniform - band)


def _gauss_count(phase: float) -> int:
    """Nodes that integrate exp(i·phase·t) over |t| ≤ 1 to rounding."""
    return math.ceil(phase / 2 + 5.5 * phase ** (1 / 3) + 4)
