"""Hilb's form of π_n: a Bessel function of θ = arccos λ, which costs the same at any n."""

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.arguments import check_count, check_exponent
from spectralgossip._base.arrays import Floats, check_real_array
from spectralgossip._base.errors import InputError
from spectralgossip.polynomials.bessel import normalised_bessel


def hilb_form(n: int, x: ArrayLike, alpha: float, beta: float = 0.0) -> Floats:
    """Hilb's approximation of the Jacobi iteration's polynomial π_n, at a cost free of n.

    With x = cos θ and N = n + (α+β+1)/2 (Szegő, Theorem 8.21.12)::

        π_n(x) ≈ Γ(α+1) (2/Nθ)^α J_α(Nθ) · ((θ/2) / sin(θ/2))^(α+½) / cos(θ/2)^(β+½).

    Unlike `mehler_heine`, it holds at every fixed distance from −1, and not only near 1.

    Args:
        n: The degree, which is the number of rounds.
        x: Points with −1 < x ≤ 1, of any shape.
        alpha: The first Jacobi parameter, above -1.
        beta: The second Jacobi parameter, above -1.

    Returns:
        The approximation, with the shape of `x`.

    Raises:
        InputError: If an argument is out of range, or a value overflows float64.

    Example:
        >>> import spectralgossip as sg
        >>> exact = sg.polynomials.jacobi_polynomial(1000, [0, 0.9], alpha=1)
        >>> bool(abs(sg.polynomials.hilb_form(1000, [0, 0.9], alpha=1) - exact).max() < 1e-7)
        True
    """
    n, points = check_count(n, "n"), check_real_array(x, "x")
    alpha, beta = check_exponent(alpha, "alpha"), check_exponent(beta, "beta")
    if ((points <= -1) | (points > 1)).any():
        raise InputError("Hilb's form needs -1 < x <= 1: elsewhere, use jacobi_polynomial.")
    with np.errstate(over="ignore", invalid="ignore"):
        theta = np.arccos(points.ravel())
        waves = normalised_bessel(alpha, shifted_degree(n, alpha, beta) * theta)
        values = waves * hilb_amplitude(theta, alpha, beta)
    if not np.isfinite(values).all():
        raise InputError("Hilb's form overflows float64: use a smaller alpha or beta.")
    return values.reshape(points.shape)[()]


def shifted_degree(n: float, alpha: float, beta: float) -> float:
    """N = n + (α+β+1)/2: the frequency of π_n(cos θ) in θ, and the distance of the wave front."""
    return n + (alpha + beta + 1) / 2


def hilb_amplitude(theta: Floats, alpha: float, beta: float) -> Floats:
    """E(θ) = ((θ/2) / sin(θ/2))^(α+½) / cos(θ/2)^(β+½), for 0 ≤ θ < π. E(0) = 1."""
    return np.sinc(theta / (2 * np.pi)) ** -(alpha + 0.5) / np.cos(theta / 2) ** (beta + 0.5)
