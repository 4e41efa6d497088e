"""π_n at a cost that does not grow with n: Hilb's form, carried one order further.

With N = n + (α+β+1)/2, A = ¼ − α², B = ¼ − β² and U = 1/θ − cot(θ/2)/2, for θ ≤ π/2:

    ζ = θ + (A U + B tan(θ/2)/2) / 2N²,      E = ((θ/2) / sin(θ/2))^(α+½) / cos(θ/2)^(β+½),
    π_n(cos θ) ≈ Λ_α(Nζ) E (ζ / (θ ζ′(0)))^α √(ζ / (θ ζ′)).

The other half of [0, π] follows by exchanging α and β. The error falls as N⁻⁴.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spectralgossip._base.arrays import Floats
from spectralgossip.polynomials.bessel import horner, quick_bessel
from spectralgossip.polynomials.hilb import shifted_degree

# From this multiple of max(1, α, β), the error in the phase is no more than rounding θ causes.
_LEAST_DEGREE = 4000
_LARGEST_EXPONENT = 150  # Beyond this order `quick_bessel` has no quick form.
_LARGEST_LOG_GROWTH = 500  # |π_n(−1)| is about n^(β−α), which must stay well below overflow.
# U/θ in powers of θ². Since U is divided by 2N², seven terms are enough for θ ≤ π/2.
_U_SERIES = np.array(
    [1 / 12, 1 / 720, 1 / 30240, 1 / 1209600, 1 / 47900160, 691 / 1307674368000, 1 / 74724249600]
)


def is_asymptotic(n: int, alpha: float, beta: float) -> bool:
    """Whether `jacobi_asymptotic` is as accurate as the rounding of θ allows.

    >>> is_asymptotic(10**4, 1, 0), is_asymptotic(10**4, 20, 3)
    (True, False)
    """
    largest = max(1.0, alpha, beta)
    return (
        n >= _LEAST_DEGREE * largest
        and largest <= _LARGEST_EXPONENT
        and (beta - alpha) * math.log(n) <= _LARGEST_LOG_GROWTH
    )


def jacobi_asymptotic(
    n: int, alpha: float, beta: float, distance: Floats, far: NDArray[np.bool_] | None = None
) -> Floats:
    """π_n at λ = 1 − 2·distance or, where `far`, at λ = −1 + 2·distance. Any shape will do.

    >>> float(jacobi_asymptotic(10**6, 1, 0, np.array([np.sin(0.5) ** 2]))[0].round(17))
    -2.5848704e-10
    """
    is_past_middle = distance > 0.5
    far = is_past_middle if far is None else is_past_middle != far
    distance = np.where(is_past_middle, 1 - distance, distance)
    big_n, h = shifted_degree(n, alpha, beta), (beta - alpha) / 2
    log_end = math.lgamma(alpha + 1) - math.lgamma(beta + 1) + 2 * h * math.log(big_n)
    at_minus_one = (-1) ** n * math.exp(log_end + h * (1 - 4 * h * h) / (12 * big_n**2))
    values = np.empty_like(distance)
    values[~far] = _near_one(big_n, alpha, beta, distance[~far])
    values[far] = at_minus_one * _near_one(big_n, beta, alpha, distance[far])
    return values


def _near_one(big_n: float, alpha: float, beta: float, distance: Floats) -> Floats:
    """π_n where sin²(θ/2) = distance ≤ ½."""
    a, b = ((0.25 - each**2) / (2 * big_n**2) for each in (alpha, beta))
    sine, sq_cosine = np.sqrt(np.maximum(distance, 1e-200)), 1 - distance
    half = np.arcsin(sine)
    ratio, squared = sine / half, 4 * half * half
    u = horner(_U_SERIES, squared)
    # These are ζ/θ − 1 and ζ′ − 1. U′ = 1/4 + U² − 2U/θ follows from the cotangent's derivative.
    stretch = a * u + (b / 4) * ratio / np.sqrt(sq_cosine)
    slope = a * (0.25 + u * (u * squared - 2)) + (b / 4) / sq_cosine
    log_size = (alpha + 0.5) * np.log((1 + stretch) / ratio)
    log_size -= (beta + 0.5) / 2 * np.log(sq_cosine)
    log_size -= slope * (0.5 - slope / 4) + alpha * math.log1p(a / 12 + b / 4)
    half *= 2 * big_n
    return np.exp(log_size) * quick_bessel(alpha, half + half * stretch)
