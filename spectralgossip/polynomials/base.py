"""An iteration's coefficients, and the polynomial that they define on [−1, 1]."""

import collections
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats

# The recurrence's three arrays of this many points stay in the processor's cache.
_SAMPLES_IN_CACHE = 2**14
# A table's error is relative to its largest value, so a larger bound costs over three digits.
_LARGEST_TABULABLE_BOUND = 1e3
# |P_n(−1)| counts as 1 within this, which allows for the rounding of many rounds.
_ROUNDING_AT_MINUS_ONE = 1e-9


class Steps(Sequence[Floats]):
    """The coefficients of x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1} − e_n W x_{n−1}, from n = 0.

    They satisfy a + b − c − e = 1, which keeps the mean, and c[0] = e[0] = 0. With the change
    Δ_n = x_n − x_{n−1}, a round is Δ_{n+1} = m_n Δ_n + (W − I)(s_n x_n + e_n Δ_n), where m is the
    `inertia` and s the `step_size`.

    Most iterations have no term in W x_{n−1}. Then `has_e` is false, `e` is zero, and the sequence
    is (a, b, c). Otherwise it is (a, b, c, e).
    """

    def __init__(self, a: Floats, b: Floats, c: Floats, e: Floats | None = None) -> None:
        self.a, self.b, self.c, self.has_e = a, b, c, e is not None
        self.e = np.broadcast_to(0.0, len(a)) if e is None else e

    def __len__(self) -> int:
        return 4 if self.has_e else 3

    def __getitem__(self, index: Any) -> Any:
        return (self.a, self.b, self.c, self.e)[: len(self)][index]

    @property
    def inertia(self) -> Floats:
        """m = c + e, the share of the last change that a round keeps."""
        return self.c + self.e if self.has_e else self.c

    @property
    def step_size(self) -> Floats:
        """s = a − e, the factor of W x_n − x_n."""
        return self.a - self.e if self.has_e else self.a

    def variances(self) -> list[float]:
        """V_n = P_n′(1) for n = 0, 1, …: from one site, x_n has the covariance V_n Q."""
        variances, change = [0.0], 0.0
        for inertia, step in zip(self.inertia.tolist(), self.step_size.tolist(), strict=True):
            change = inertia * change + step
            variances.append(variances[-1] + change)
        return variances

    def first(self, count: int) -> "Steps":
        """The first `count` rounds."""
        return Steps(*(column[:count] for column in self))


def from_nearer_end(numerators: Floats, denominator: int) -> tuple[Floats, NDArray[np.bool_]]:
    """The (distance, far) of the points λ = cos(π·numerators/denominator)."""
    far = numerators > denominator / 2
    from_end = np.where(far, denominator - numerators, numerators)
    return np.sin(from_end * (np.pi / (2 * denominator))) ** 2, far


class Polynomial:
    """The P_n with x_n = P_n(W) x_0, for any iteration. P_n(1) = 1.

    Near an end of [−1, 1], rounding λ would change P_n by n² times as much. So a point is given
    by half its distance from an end: λ = 1 − 2·distance or, where `far`, λ = −1 + 2·distance.
    The distance may be complex.

    This class knows only the recurrence's coefficients. A subclass that knows more says so in the
    attributes and properties below, by which the engines choose their methods.
    """

    has_closed_form = False
    """Whether `sample` costs the same at any degree. Such a polynomial needs no table."""
    has_quick_series = False
    """Whether `cosine_series` costs O(n), and not O(n²)."""
    is_diffusive = False
    """Whether P_n(W) is a random walk of at most n steps. Its iterates are then nonnegative, spread
    as √n, and are bounded even where W has complex eigenvalues."""
    peaks_at_one = False
    """Whether a theorem gives |P_n| ≤ P_n(1) = 1 on all of [−1, 1]."""
    method: str | None = None
    """How `sample` works, in words, if an archive should record that."""
    direct_method = "the recurrence"
    """How a call evaluates it at real eigenvalues, in words."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.degree = len(steps.a)

    def __call__(self, eigenvalues: Any) -> Any:
        """P_n at an array of real or complex λ, by its definition. Near ±1 it errs by n²ε."""
        return self.sample((1 - eigenvalues.ravel()) / 2).reshape(eigenvalues.shape)

    @property
    def has_only_steps(self) -> bool:
        """Whether the only way to evaluate it is its recurrence, round by round."""
        return not (self.has_closed_form or self.has_quick_series)

    @property
    def is_tabulable(self) -> bool:
        """Whether a look-up table over [−1, 1] is accurate enough.

        A user's polynomial may be tuned to one lattice's spectrum, and explode just outside it.
        """
        return self.log_bound <= math.log(_LARGEST_TABULABLE_BOUND)

    @property
    def growth_at_minus_one(self) -> float:
        """A number that is negative if |P_n(−1)| < 1, zero if it is 1, and else positive."""
        if not (self.steps.b.any() or self.steps.has_e):
            return 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            excess = abs(float(self.sample(np.zeros(1), far=True)[0])) - 1
        if math.isnan(excess):
            return math.inf
        return 0.0 if abs(excess) <= _ROUNDING_AT_MINUS_ONE else excess

    def has_asymptotic_form(self, degree: int) -> bool:
        """Whether this iteration's polynomial of that degree has `sample_asymptotic`."""
        return False

    def sample_asymptotic(self, distance: Floats, far: NDArray[np.bool_] | None) -> Floats:
        """P_n at points of any shape, by an expansion in 1/n that is exact to rounding."""
        raise NotImplementedError

    def history(self, distance: Any, far: bool = False) -> Iterator[Any]:
        """P_0, …, P_n at the given points, in one array that is updated in place."""
        steps, from_one = self.steps, 1 - distance if far else distance
        drags = -2 * steps.e if steps.has_e else None
        ratios = np.ones_like(steps.a)
        return values_near_end(-2 * steps.step_size, steps.inertia, ratios, from_one, drags)

    def sample(self, distance: Any, far: bool = False) -> Any:
        """P_n at a flat array of points, each in O(n), and accurate to the size of P_n nearby."""
        values = np.empty_like(distance)
        for start in range(0, len(distance), _SAMPLES_IN_CACHE):
            part = slice(start, start + _SAMPLES_IN_CACHE)
            values[part] = collections.deque(self.history(distance[part], far), maxlen=1)[0]
        return values

    def sample_angles(self, numerators: Floats, denominator: int) -> Floats:
        """P_n(cos θ) at θ = π·numerators/denominator, each from its nearer end."""
        return self.sample_ends(*from_nearer_end(numerators, denominator))

    def sample_ends(self, distance: Floats, far: NDArray[np.bool_]) -> Floats:
        """P_n at points of any shape, of which some are `far`."""
        values = np.empty_like(distance)
        values[~far] = self.sample(distance[~far])
        values[far] = self.sample(distance[far], far=True)
        return values

    @cached_property
    def cosine_series(self) -> Floats:
        """f_0, …, f_n in P_n(cos θ) = Σ f_|k| exp(ikθ), the sum over |k| ≤ n."""
        return self._cosine_series()

    @property
    def log_bound(self) -> float:
        """The logarithm of a bound on |P_n| over [−1, 1]; infinite if that overflows."""
        total = 2 * np.abs(self.cosine_series).sum()
        return math.log(total) if math.isfinite(total) else math.inf

    def _cosine_series(self) -> Floats:
        count = self.degree + 1
        with np.errstate(over="ignore", invalid="ignore"):
            samples = self.sample_angles(np.arange(0.5, count, dtype=np.float64), count)
            return scipy.fft.dct(samples) / (2 * count)


class Power(Polynomial):
    """λⁿ, the polynomial of simple gossip."""

    has_closed_form = is_diffusive = peaks_at_one = True

    def __init__(self, degree: int) -> None:
        ones, zeros = np.broadcast_to(1.0, degree), np.broadcast_to(0.0, degree)
        super().__init__(Steps(ones, zeros, zeros))

    def __call__(self, eigenvalues: Any) -> Any:
        """λⁿ."""
        return eigenvalues**self.degree

    def sample(self, distance: Any, far: bool = False) -> Any:
        """λⁿ as exp(n log λ), where log1p keeps the digits of a small distance."""
        if self.degree == 0:
            return np.ones_like(distance)
        if np.iscomplexobj(distance):
            logarithm = scipy.special.log1p(-2 * distance)
            values = np.exp(self.degree * logarithm.real + 1j * self.degree * logarithm.imag)
            return -values if far and self.degree % 2 else values
        with np.errstate(divide="ignore"):
            log_size = np.log1p(-2 * np.minimum(distance, 1 - distance))
        size = np.exp(self.degree * log_size)
        return np.where((distance > 0.5) != far, -size, size) if self.degree % 2 else size

    @property
    def log_bound(self) -> float:
        """The logarithm of the bound |λⁿ| ≤ 1."""
        return 0.0


def values_near_end(
    slopes: Floats, inertia: Floats, ratios: Floats, distance: Any, drags: Floats | None = None
) -> Iterator[Any]:
    """P_0, P_1, … from Reinsch's form of the recurrence, in one array updated in place.

    It carries the small excess Δ_n in place of P_{n−1}, and so keeps its digits near an end.
    With Δ_0 = 0, P_{n+1} = ratios_n P_n + Δ_{n+1}, where

        Δ_{n+1} = (inertia_n + drags_n·distance) Δ_n + slopes_n·distance·P_n.
    """
    value, excess, term = np.ones_like(distance), np.zeros_like(distance), np.empty_like(distance)
    yield value
    rounds = zip(slopes.tolist(), inertia.tolist(), ratios.tolist(), strict=True)
    for n, (slope, kept, ratio) in enumerate(rounds):
        np.multiply(distance, value, out=term)
        term *= slope
        excess *= kept if drags is None else kept + float(drags[n]) * distance
        excess += term
        if ratio != 1:
            value *= ratio
        value += excess
        yield value
