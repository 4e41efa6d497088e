"""What can go wrong with messages. Each fault is a file here, and a line in `FAULTS`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spectralgossip._base.registry import Registry

if TYPE_CHECKING:
    from spectralgossip.faults.base import Fault

FAULTS: Registry[type[Fault[Any]]] = Registry(
    "fault",
    {
        "link_failure": "spectralgossip.faults.link_failure:LinkFailure",
        "burst": "spectralgossip.faults.link_failure:LongOutages",
        "message_loss": "spectralgossip.faults.message_loss:MessageLoss",
        "delay": "spectralgossip.faults.delay:Delay",
        "sleep": "spectralgossip.faults.sleep:Sleep",
        "noise": "spectralgossip.faults.noise:Noise",
        "bits": "spectralgossip.faults.quantisation:Quantisation",
        "dead": "spectralgossip.faults.dead_links:DeadLinks",
    },
)
"""Each fault, under the key that switches it on. The text of a `Faults` keeps this order."""
