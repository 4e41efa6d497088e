"""Export an algorithm's coefficients on a network, for a loop of your own.

They are a, b and c in x[n+1] = a W x[n] + b x[n] - c x[n-1], where W is the gossip matrix, and e
if there is a term -e W x[n-1]. Without --output, print them as CSV. The JSON has W too.

Examples:
  spectralgossip coefficients grid.mtx --n 100 -o rounds.csv --matrix weights.csv
  spectralgossip coefficients torus:8x8 --n 20 --algorithm jacobi --alpha 1 --json
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, TextIO

import numpy as np

from spectralgossip._base.errors import InputError
from spectralgossip._base.parameter_text import fill_docstring
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm
from spectralgossip.algorithms.selection import require_supported
from spectralgossip.archive.schema import build_dataset
from spectralgossip.engines.stability import warn_if_unstable
from spectralgossip.lattices.disorder import NO_DISORDER_ON_NETWORKS
from spectralgossip.readers.networks import NetworkLike
from spectralgossip.studies.network_study import (
    NetworkStudy,
    algorithm_in,
    cannot_recompute_error,
    check_algorithm,
    check_round_count,
    network_in,
    scalars_in,
)
from spectralgossip.studies.study import Arguments

if TYPE_CHECKING:
    import xarray as xr

    from spectralgossip.algorithms.polynomial.recurrence import RecurrenceLike

_TERMS = {"a": "W x_n", "b": "x_n", "c": "-x_(n-1)", "e": "-W x_(n-1)"}


@fill_docstring
def coefficients(
    network: NetworkLike,
    n: int,
    *,
    algorithm: str | Algorithm = "fitted",
    recurrence: RecurrenceLike | None = None,
    alpha: float | None = None,
    beta: float = 0.0,
    disorder: None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Tabulate a polynomial algorithm on a network, to run it in a loop of your own.

    The table has a, b and c in x_{k+1} = a_k W x_k + b_k x_k − c_k x_{k−1}, for k = 0 … n − 1.
    They depend on W alone, and a longer table starts with the shorter one. Since a + b − c = 1, a
    round is also x + a (W x − x) + c (x − x_prev), which keeps the mean with rounded a and c.
    An iteration with the term −e_k W x_{k−1} also has e, and its round adds e (x − W x_prev).

    Args:
        network: $network
        n: The number of rounds.
        algorithm: A polynomial algorithm, such as fitted, chebyshev, jacobi or simple.
        recurrence: $recurrence
        alpha: $network_alpha
        beta: $beta
        disorder: $no_disorder
        workers: $workers

    Returns:
        A Dataset with ``a``, ``b``, ``c`` and any ``e`` over ``n``, which counts the rounds from 0.
        It has the scalar coordinate ``algorithm``, and ``alpha`` and ``beta`` if that uses them.
        W itself is `Network.matrix`.

    Raises:
        InputError: If the algorithm is no polynomial of W, or can't run on this network.

    Example:
        >>> ds = coefficients("torus:8x8", 2, algorithm="jacobi", alpha=1)
        >>> ds.a.values.round(4), ds.c.values.round(4)
        (array([0.75  , 1.1111]), array([0.    , 0.1852]))
    """
    return Coefficients.call(**locals())


class Coefficients(NetworkStudy):
    """An algorithm's rounds as a table, for a user's own loop or devices."""

    why_no_disorder = NO_DISORDER_ON_NETWORKS
    picture = "spectralgossip.plots.layouts:COEFFICIENTS"

    def __init__(self, given: Arguments) -> None:
        chosen = check_algorithm(given.algorithm, given.recurrence, "fitted")
        if not isinstance(chosen, PolynomialAlgorithm):
            reason = (
                "is no polynomial of W"
                if chosen.requirements.is_local
                else "needs global sums of the values in each round"
            )
            raise InputError(f"{chosen.name} has no coefficients, as it {reason}: use 'fitted'.")
        self.algorithm, self.recurrence, self.n = chosen, None, check_round_count(given.n)
        super().__init__(given)
        require_supported(chosen, self.setting)

    def compute(self) -> xr.Dataset:
        steps = self.algorithm.steps(self.setting, self.n)
        warn_if_unstable(self.algorithm, [self.setting], self.network, [self.n])
        variables = {
            letter: ("n", np.array(column), f"coefficient of {term}")
            for (letter, term), column in zip(_TERMS.items(), steps, strict=False)
        }
        coordinates = {
            "n": np.arange(self.n),
            "algorithm": ((), self.algorithm.name, "averaging algorithm"),
            **self.jacobi_coordinates([self.algorithm]),
        }
        title = "The coefficients of a gossip algorithm on a network"
        attributes = self.attributes([self.algorithm], self.n)
        return build_dataset("coefficients", variables, coordinates, title=title, attrs=attributes)

    def write_table(self, ds: xr.Dataset, stream: TextIO) -> None:
        """Write n and the coefficients as CSV."""
        from spectralgossip.archive.csv_tables import write_csv

        names = ["n", *(letter for letter in _TERMS if letter in ds)]
        write_csv(stream, names, zip(*(ds[name].values for name in names), strict=True))

    def write_matrix(self, ds: xr.Dataset, stream: TextIO) -> None:
        """Write the entries of W as CSV."""
        from spectralgossip.archive.csv_tables import write_csv

        nodes, entries = self.network.nodes, self.network.matrix.tocoo()
        if self.network.has_one_way_weights:
            entries = entries.T  # W_ij belongs to the arc from j to i.
        rows = zip(nodes[entries.row], nodes[entries.col], entries.data, strict=True)
        write_csv(stream, ("source", "target", "weight"), rows)

    def write_json(self, ds: xr.Dataset, stream: TextIO) -> None:
        """Write the table and W as JSON."""
        entries = self.network.matrix.tocoo()
        matrix = {"row": entries.row, "column": entries.col, "weight": entries.data}
        content = {
            **{str(name): value.item() for name, value in ds.coords.items() if not value.dims},
            **{name: ds[name].values.tolist() for name in _TERMS if name in ds},
            "nodes": self.network.nodes.tolist(),
            "matrix": {name: column.tolist() for name, column in matrix.items()},
        }
        stream.write(json.dumps(content, allow_nan=False) + "\n")

    output_help: ClassVar = {
        "output": "Write the table as .csv, the table and W as .json, or else an archive.",
        "matrix": "Write W as a CSV table: source, target, weight.",
    }
    exports: ClassVar = {".csv": write_table, ".json": write_json, "--matrix": write_matrix}

    @classmethod
    def recompute(cls, point: xr.Dataset) -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        network, given = network_in(point), scalars_in(point, "n", "algorithm", "alpha", "beta")
        if not {"n", "algorithm"} <= set(given):
            raise cannot_recompute_error("its n and its algorithm")
        n, algorithm = given.pop("n"), algorithm_in(point, given.pop("algorithm"))
        fresh = cls.of(network=network, n=n + 1, algorithm=algorithm, **given).compute()
        yield point, fresh.sel(n=n)
