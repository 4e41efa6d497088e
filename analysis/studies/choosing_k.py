"""How many rounds K should each step of gradient tracking mix with?

Run from the repository's root. It prints the table that docs/operators.md quotes.

Each node has a least-squares problem of its own. Gradient tracking is then linear, and is run
until every node is within `TOLERANCE` of the common solution. The step size is tuned for each run.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

import spectralgossip as sg

NETWORKS = ["ring:32", "grid:8x8", "geometric:64,radius=0.22,seed=0"]
ALGORITHMS = ["simple", "chebyshev", "fitted"]
CONDITIONS = [3, 30]  # Of the features' covariance.
SAMPLES = [3, 30]  # At each node. With few, the nodes' problems differ widely.
SEEDS = range(3)
FEATURES = 4
MULTIPLES = [0.25, 0.5, 1, 2, 4]  # Of the usual K, 1 / √gap.
STEP_SIZES = 2.0 ** np.arange(-6, 4.5, 0.5)  # Over the largest curvature at any one node.
TOLERANCE = 1e-4
MOST_STEPS = 4000


def problems(nodes: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The nodes' Hessians H and vectors b, whose gradients are H x − b."""
    for condition, samples, seed in itertools.product(CONDITIONS, SAMPLES, SEEDS):
        random = np.random.default_rng(seed)
        scales = np.geomspace(1, condition**-0.5, FEATURES)
        features = scales * random.normal(size=(nodes, samples, FEATURES))
        targets = features.sum(axis=2) + random.normal(size=(nodes, samples))
        yield features.mT @ features, features.mT @ targets[..., None]


def steps_needed(mix: np.ndarray, hessians: np.ndarray, vectors: np.ndarray) -> float:
    """The steps to the tolerance with the best step size. All sizes run along a last axis."""
    solution = np.linalg.solve(hessians.sum(axis=0), vectors.sum(axis=0))
    sizes = STEP_SIZES / np.linalg.eigvalsh(hessians).max()
    x = np.zeros((*vectors.shape[:2], len(sizes)))
    tracker = gradient = hessians @ x - vectors
    for step in range(1, MOST_STEPS):
        x = (mix @ (x - sizes * tracker).reshape(len(x), -1)).reshape(x.shape)
        before, gradient = gradient, hessians @ x - vectors
        tracker = (mix @ (tracker + gradient - before).reshape(len(x), -1)).reshape(x.shape)
        if (abs(x - solution).max(axis=(0, 1)) < TOLERANCE * abs(solution).max()).any():
            return step
    return math.inf


def runs() -> Iterator[dict[str, object]]:
    """A record of each run."""
    for spec, name, multiple in itertools.product(NETWORKS, ALGORITHMS, MULTIPLES):
        graph = sg.network(spec)
        mix = sg.operator(graph, max(1, round(multiple / math.sqrt(graph.gap))), algorithm=name)
        for number, problem in enumerate(problems(len(graph))):
            with np.errstate(over="ignore", invalid="ignore"):
                steps = steps_needed(mix.toarray(), *problem)
            yield {
                "problem": f"{spec} {number}",
                "algorithm": name,
                "K √gap": multiple,
                "steps": steps,
                "rounds": steps * mix.n,
            }


def main() -> None:
    """Print each cost over the least for its problem: the median, and the worst."""
    table = pd.DataFrame(runs())
    for cost in ("rounds", "steps"):
        table[cost] /= table.groupby("problem")[cost].transform("min")
        summary = table.groupby(["algorithm", "K √gap"])[cost].agg(["median", "max"])
        print(f"{cost}, over the least for the same problem", summary.unstack().round(1), sep="\n")


if __name__ == "__main__":
    main()
