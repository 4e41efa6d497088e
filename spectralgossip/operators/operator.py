"""`operator`, which checks its arguments and makes an `Operator`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import (
    Number,
    check_count,
    check_exponent,
    check_number,
    check_seeds,
    format_number,
)
from spectralgossip._base.context import call_context
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.engines.stability import Topology, warn_if_unstable
from spectralgossip.lattices.boxes import INFINITE, PERIODIC, Box, check_boundary, require_periodic
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS, DisorderLike, check_disorder
from spectralgossip.lattices.lattice import Lattice
from spectralgossip.lattices.media import Medium
from spectralgossip.networks.network import Network
from spectralgossip.operators.contraction import least_rounds
from spectralgossip.operators.domains import BoxDomain, Domain, NetworkDomain
from spectralgossip.operators.linear_operator import Operator
from spectralgossip.readers.lattices import is_name
from spectralgossip.readers.lattices import lattice as make_lattice
from spectralgossip.readers.networks import is_generator, is_network, network
from spectralgossip.studies.lattice_study import warn_if_asymmetric
from spectralgossip.studies.network_study import check_algorithm, check_round_count

if TYPE_CHECKING:
    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike

_LEAST_CONTRACTION = 1e-15  # A product in float64 has rounding errors of about this size.


@fill_docstring
def operator(
    topology: Any,
    n: Number | None = None,
    *,
    shape: int | Sequence[int] | None = None,
    boundary: str = "periodic",
    contraction: Number | None = None,
    algorithm: str | Algorithm | None = None,
    recurrence: RecurrenceLike | None = None,
    alpha: Number | None = None,
    beta: Number = 0.0,
    disorder: DisorderLike | None = None,
    seed: Number = 0,
) -> Operator:
    """n rounds of gossip as a linear operator, x ↦ P_n(W) x, on a network or in a box.

    W is one round of simple gossip, and P_n the algorithm's polynomial. A product gives what
    `evolve` gives, but the coefficients or the Fourier multiplier are computed only once. The
    exception is a network with degree weights: there P_n(W) x tends to the mean weighted by degree,
    which `evolve` corrects by a division.

    Args:
        topology: Without `shape`, a `Network` or whatever `network` takes. With it, a `Lattice` or
            whatever `lattice` takes.
        n: The number of rounds.
        shape: The number of cells of the box along each of the lattice's axes. On a crystal the
            number of sites in a cell may come first, as it does in the shape of the values.
        boundary: What becomes of a step out of the box: it wraps round (``periodic``), comes back
            (``reflecting``) or is lost (``absorbing``).
        contraction: In place of `n`, a number below 1. Then n is the least for which the
            operator's `Operator.contraction` is at most this.
        algorithm: Any polynomial algorithm. By default it is ``jacobi`` in a box and ``fitted`` on
            a network, or ``chebyshev`` if `contraction` is given. On a network with one-way links
            it is ``simple``.
        recurrence: $recurrence It takes the place of `algorithm`.
        alpha: The first Jacobi parameter, above -1. By default it is half the lattice's dimension,
            or half the network's spectral dimension.
        beta: $beta
        disorder: $disorder It needs a periodic box.
        seed: The one seed of that medium. `evolve` and `homogenize` draw the same from it.

    Returns:
        The `Operator`.

    Raises:
        InputError: If an argument is invalid; the algorithm is no polynomial of W, or can't run
            there; the contraction can't be reached; or the work would not fit in memory or end.

    Example:
        >>> import numpy as np
        >>> import spectralgossip as sg
        >>> op = sg.operator("ring:100", contraction=1e-6)
        >>> op.n
        231
        >>> (op @ np.arange(100))[:3].round(3)
        array([49.5, 49.5, 49.5])
        >>> sg.operator("honeycomb", 20, shape=(16, 16)).shape
        (512, 512)
    """
    if (n is None) == (contraction is None):
        raise InputError("give either n, the number of rounds, or the contraction to reach.")
    rounds = 0 if n is None else check_round_count(n)
    target = None if contraction is None else _check_contraction(contraction)
    chosen_alpha = None if alpha is None else check_exponent(alpha, "alpha")
    beta = check_exponent(beta, "beta")
    if np.iterable(seeds := check_seeds(seed)):
        raise InputError("an operator has one medium: give a single seed, and make one for each.")
    with call_context():
        domain: Domain
        where: Topology
        if shape is None:
            domain = NetworkDomain(_check_network(topology, boundary))
            if disorder is not None:
                raise InputError(NO_DISORDER_ON_NETWORKS)
            where, default = domain.network, "simple" if domain.network.is_directed else "fitted"
        else:
            box = _with_medium(_check_box(topology, shape, boundary), disorder, int(seeds))
            domain, where, default = BoxDomain(box), box, "jacobi"
            chosen_alpha = box.lattice.dim / 2 if alpha is None else chosen_alpha
        if target and default != "simple":
            default = "chebyshev"
        chosen = _check_polynomial(check_algorithm(algorithm, recurrence, default))
        setting = Setting(chosen_alpha, beta, domain.network_for(chosen))
        if reason := chosen.unsupported_reason(setting):
            raise InputError(f"{chosen.name} {reason}{_remedy(setting)}.")
        if target:
            rounds = least_rounds(chosen, setting, domain.enclosure, target)
        if isinstance(where, Box):
            warn_if_asymmetric(where.lattice, chosen)
        warn_if_unstable(chosen, [setting], where, [rounds])
        product = domain.product(chosen, setting, rounds)
        (polynomial,) = chosen.polynomials(setting, [rounds])
        return Operator(domain, chosen.name, polynomial, product)


def _check_contraction(contraction: Number) -> float:
    number = check_number(contraction, "contraction")
    if not 0 < number < 1:
        raise InputError(
            f"contraction must be above 0 and below 1, such as 0.1, not {format_number(number)}."
        )
    if number < _LEAST_CONTRACTION:
        raise InputError(
            f"a contraction of {format_number(number)} can't be reached, as rounding errors are "
            f"larger: give {_LEAST_CONTRACTION:g} or more."
        )
    return float(number)


def _check_network(topology: Any, boundary: object) -> Network:
    is_lattice_name = isinstance(topology, str) and is_name(topology) and not is_generator(topology)
    if isinstance(topology, Lattice) or (is_lattice_name and not Path(topology).is_file()):
        raise InputError("a lattice is infinite: give shape, the size of a box of it.")
    if check_boundary(boundary, periodic=False) != PERIODIC:
        raise InputError("boundary is for a box of a lattice: give shape too, or leave it out.")
    return network(topology)


def _check_box(topology: Any, shape: Any, boundary: object) -> Box:
    if is_network(topology) and not (isinstance(topology, str) and is_name(topology)):
        raise InputError("shape is for a box of a lattice, and this is a network: leave it out.")
    lattice, boundary = make_lattice(topology), check_boundary(boundary, periodic=False)
    if boundary == INFINITE:
        raise InputError("a box needs the boundary periodic, reflecting or absorbing.")
    sizes = shape if np.iterable(shape) and not isinstance(shape, str) else [shape]
    cells = tuple(check_count(size, "each size in shape", minimum=1) for size in sizes)
    if lattice.sites > 1 and len(cells) == lattice.dim + 1 and cells[0] == lattice.sites:
        cells = cells[1:]
    if len(cells) != lattice.dim:
        raise InputError(
            f"shape is {quoted(shape)}, and the lattice is {lattice.dim}-D: give one size for each "
            f"axis, such as {(32,) * lattice.dim}."
        )
    return Box(lattice, cells, boundary)


def _with_medium(box: Box, disorder: DisorderLike | None, seed: int) -> Box:
    if disorder is None:
        return box
    require_periodic(box.boundary)
    return replace(box, medium=Medium(box.lattice, check_disorder(disorder, box.lattice), seed))


def _check_polynomial(algorithm: Algorithm) -> PolynomialAlgorithm:
    if not isinstance(algorithm, PolynomialAlgorithm):
        names = [name for name, each in ALGORITHMS.items() if isinstance(each, PolynomialAlgorithm)]
        raise InputError(
            f"{algorithm.name} is not a fixed polynomial of W, and so has no operator: use "
            f"{', '.join(names)} or a recurrence."
        )
    return algorithm


def _remedy(setting: Setting) -> str:
    if not setting.is_directed:
        return ""
    if ALGORITHMS["simple"].unsupported_reason(setting):
        return ": give a doubly stochastic W as its weights, or use average"
    return ": use 'simple'"
