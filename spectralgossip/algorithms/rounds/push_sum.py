"""Push-sum with running sums, which needs no weights and no link back.

Each node holds a value and a weight, at first 1, and splits both evenly between itself and those
to whom it sends. Their ratio tends to the mean. A message carries all that has been sent on its
arc, so one that arrives makes up for all that were lost.
"""

import math
from dataclasses import dataclass

from spectralgossip.algorithms.base import Advice, Algorithm, Requirements, Setting, State
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, append_signal, array_namespace

# However well the network mixes, what a fault has held up must still arrive.
_LEAST_PACE = 0.8


class _PushSumAdvice(Advice):
    rank = 2

    def is_safe(self, setting: Setting) -> bool:
        return True

    def mixing_time(self, setting: Setting) -> float | None:
        """That of its random walk, if all links are alike and none holds its share for long."""
        from spectralgossip.networks.spectra.unweighted import walk_bounds  # It imports SciPy.

        faults = setting.faults
        is_even = all(isinstance(getattr(faults, key), int | float) for key in faults.active)
        is_unusual = setting.is_directed or setting.is_changing
        if is_unusual or faults.distorts or faults.burst or not is_even:
            return None
        lowest, gap = walk_bounds(setting.network)
        return _pace_at(min(gap, 1 + lowest))

    def least_mixing_time(self, setting: Setting) -> float:
        from spectralgossip.networks.spectra.unweighted import walk_gap_upper_bound

        return _pace_at(walk_gap_upper_bound(setting.network))


@dataclass(frozen=True)
class PushSum(Algorithm):
    """Its state is the estimate, the pair that is held, and each arc's totals sent and heard."""

    name = "push-sum"
    requirements = Requirements(
        runs_directed=True,
        runs_changing=True,
        sends_on_arcs=True,
        can_restart=False,
        needs_symmetry=False,
        cannot_bear={
            "bits": "its running sums outgrow any span",
            "dead": "what it sends on one is lost for good",
        },
    )
    advice = _PushSumAdvice()

    def start(self, x: Array, arcs: Arcs) -> State:
        held = append_signal(x, array_namespace(x).ones_like(x[..., :1]))
        return x, held, 0.0 * arcs.spread(held), 0.0 * arcs.spread(held)

    def send(self, state: State, step: int, arcs: Arcs) -> Array:
        _, held, sent, _ = state
        return sent + arcs.outgoing * arcs.spread(held / (1 + arcs.total(arcs.outgoing)))

    def estimate(self, state: State) -> Array:
        return state[0]

    def update(self, state: State, step: int, inbox: Inbox) -> State:
        estimate, held, sent, known = state
        arcs, xp = inbox.arcs, array_namespace(held)
        share = held / (1 + arcs.total(arcs.outgoing))
        latest = xp.where(inbox.heard > 0, inbox.messages, known)
        held = share + arcs.total(latest - known)
        # A node that has heard nothing for long has given its weight away, and keeps its estimate.
        weight = held[..., -1:]
        has_weight = weight > xp.finfo(held.dtype).smallest_normal
        ratio = held[..., :-1] / xp.where(has_weight, weight, xp.ones_like(weight))
        sent = sent + arcs.outgoing * arcs.spread(share)
        return xp.where(has_weight, ratio, estimate), held, sent, latest


PUSH_SUM = PushSum()


def _pace_at(gap: float) -> float:
    return max(_LEAST_PACE, -1 / math.log1p(-min(max(gap, 1e-16), 0.9)))
