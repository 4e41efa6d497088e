"""Messages of few bits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spectralgossip._base.arguments import check_count
from spectralgossip._base.errors import InputError, quoted
from spectralgossip.faults.base import Effect, Fault, check_range
from spectralgossip.faults.batches import Distortion, Levels

if TYPE_CHECKING:
    from spectralgossip.faults.faults import Faults

_MOST_BITS = 52  # A float64 can tell no more levels apart.
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Quantisation(Fault[Distortion]):
    """Each number is sent as the nearest of 2^bits levels from −span to span.

    With `dither` it goes up or down at random, so that its expectation is kept.
    """

    name = "bits"
    label = "quantisation"
    effect = Effect.DISTORTS
    default = None
    options = {"span": None, "dither": False}
    streams = {"rounds": 8, "poisson": 7}

    @classmethod
    def check(cls, key: str, value: Any) -> Any:
        if key == "bits":
            return check_count(value, key, minimum=1, maximum=_MOST_BITS)
        if key == "span":
            rule = "a bound on the values: it must be positive"
            return check_range(value, key, lambda span: 1e-300 < span < 1e300, rule)
        word = str(value).strip().lower()
        if word not in _BOOLEANS:
            raise InputError(f"dither must be true or false, not {quoted(value)}.")
        return _BOOLEANS[word]

    @classmethod
    def check_combination(cls, faults: Faults) -> None:
        if faults.bits is not None and faults.span is None:
            raise InputError(
                "bits needs a span, as its levels run from -span to span: set span to a bound on "
                "the size of the values."
            )
        if faults.bits is None and (faults.span is not None or faults.dither):
            raise InputError("span and dither say how numbers are rounded: set bits too.")

    def apply(self, batch: Distortion) -> None:
        faults, shape = self.network.faults, batch.sent_shape
        assert faults.span is not None
        span, top = faults.span, 2.0**self.value - 1
        offsets = self.random.random(shape) if faults.dither else np.full(shape, 0.5)
        batch.quantise(Levels(-span, 2 * span / top, top), offsets)
