"""``push-sum`` with running sums, which needs no weights and no link back."""

from dataclasses import dataclass
from typing import NamedTuple

from spectralgossip.algorithms.base import Advice, Algorithm, Requirements, Setting, mixing_time_for
from spectralgossip.algorithms.messages import Arcs, Array, Inbox, append_signal, array_namespace
from spectralgossip.faults.base import AllowedFaults, Effect

# However well the network mixes, what a fault has held up must still arrive.
_LEAST_MIXING_TIME = 0.8
# Its running sums make up for any message that is lost or late, as long as a later one arrives.
_TEMPORARY_LOSSES: AllowedFaults = frozenset(
    {Effect.DROPS_ONE_WAY, Effect.DELAYS, "link_failure", "burst", "sleep"}
)


class PushSumState(NamedTuple):
    """Three arrays on nodes, and two on arcs. The last three have the weight as a last signal."""

    x: Array
    """The estimate."""
    own: Array
    """The node's own value."""
    held: Array
    sent: Array
    """The running sum of all that the node has sent."""
    received: Array
    """The neighbour's running sum, as it last arrived."""


class _PushSumAdvice(Advice):
    rank = 2
    safe_faults = _TEMPORARY_LOSSES | {"noise"}

    def mixing_time(self, setting: Setting) -> float | None:
        """That of its random walk, if all links are alike and none holds its share for long."""
        from spectralgossip.networks.spectra.unweighted import walk_bounds  # It imports SciPy.

        faults = setting.faults
        is_even = all(isinstance(getattr(faults, key), int | float) for key in faults.active)
        is_unusual = setting.is_directed or setting.is_changing
        if is_unusual or faults.distorts or faults.burst or not is_even:
            return None
        lowest, gap = walk_bounds(setting.network)
        return _floored_mixing_time(min(gap, 1 + lowest))

    def least_mixing_time(self, setting: Setting) -> float:
        from spectralgossip.networks.spectra.unweighted import walk_gap_upper_bound

        return _floored_mixing_time(walk_gap_upper_bound(setting.network))


@dataclass(frozen=True)
class PushSum(Algorithm):
    """``push-sum``: each node splits a sum and a weight evenly among itself and its receivers. ::

        (s_i, w_i) ← Σ_j (s_j, w_j) / (1 + d_j),    x_i = s_i / w_i

    The sum is over i and those that send to it, d_j is the out-degree, and w starts at 1. It is
    from Kempe, Dobra and Gehrke, "Gossip-based computation of aggregate information" (2003), and
    is also called ratio consensus or weighted gossip. A message carries the running sum of all that
    has been sent on its arc, so one that arrives makes up for all that were lost (Hadjicostis,
    Vaidya and Domínguez-García, "Robust distributed average consensus via exchange of running
    sums").

    If a node's own value changes, s_i changes by as much, so the estimates follow a moving mean.
    They are rough at a node whose weight has become small by losses.

    Use it on a directed or changing network, or under faults on one that mixes well. It needs no W
    and no gap, but is about as slow as ``simple``.
    """

    name = "push-sum"
    requirements = Requirements(
        runs_directed=True,
        runs_changing=True,
        sends_on_arcs=True,
        can_restart=False,
        follows_moving_mean=True,
        needs_symmetry=False,
        supported_faults=_TEMPORARY_LOSSES | {"noise"},
        fault_refusals={
            "bits": "its running sums outgrow any span",
            "dead": "what it sends on one is lost for good",
        },
    )
    advice = _PushSumAdvice()

    def start(self, x: Array, arcs: Arcs) -> PushSumState:
        held = append_signal(x, array_namespace(x).ones_like(x[..., :1]))
        return PushSumState(x, x, held, 0.0 * arcs.spread(held), 0.0 * arcs.spread(held))

    def with_new_values(self, state: PushSumState, x: Array) -> PushSumState:
        change = x - state.own
        held = state.held + append_signal(change, array_namespace(x).zeros_like(x[..., :1]))
        return state._replace(x=state.x + change, own=x, held=held)

    def send(self, state: PushSumState, step: int, arcs: Arcs) -> Array:
        return state.sent + arcs.outgoing * arcs.spread(_share(state, arcs))

    def update(self, state: PushSumState, step: int, inbox: Inbox) -> PushSumState:
        arcs, xp = inbox.arcs, array_namespace(state.x)
        share = _share(state, arcs)
        received = xp.where(inbox.heard > 0, inbox.messages, state.received)
        held = share + arcs.total(received - state.received)
        # A node that has heard nothing for long has given its weight away, and keeps its estimate.
        weight = held[..., -1:]
        has_weight = weight > xp.finfo(held.dtype).smallest_normal
        ratio = held[..., :-1] / xp.where(has_weight, weight, xp.ones_like(weight))
        sent = state.sent + arcs.outgoing * arcs.spread(share)
        return PushSumState(xp.where(has_weight, ratio, state.x), state.own, held, sent, received)


PUSH_SUM = PushSum()


def _share(state: PushSumState, arcs: Arcs) -> Array:
    """What a node keeps, and also sends to each receiver."""
    return state.held / (1 + arcs.total(arcs.outgoing))


def _floored_mixing_time(gap: float) -> float:
    return max(_LEAST_MIXING_TIME, mixing_time_for(gap))
