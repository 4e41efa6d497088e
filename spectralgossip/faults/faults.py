"""`Faults`: what goes wrong on a network's links, as a user describes it."""

import hashlib
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip.faults import FAULTS
from spectralgossip.faults.base import Effect, Fault

PerLink: TypeAlias = float | str | Mapping[tuple[Hashable, Hashable], float]
"""One number for all links, the name of a column of the network's file, or a mapping from links."""

_EXAMPLE = "'message_loss=0.1,delay=2'"
_COLUMN_NAME = re.compile(r"(?!(?i:nan|inf|infinity|true|false|none)$)[^\W\d][^=,;]*")
# Items are parted by commas, semicolons and line breaks, or by blanks before the next "key=".
_SEPARATOR = re.compile(r"[,;\n]|(?<=\w) +(?=[\w-]+ *=)")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Faults:
    """What goes wrong with the messages on a network's links.

    Faults combine, and all their draws are independent. Wherever a `Faults` is taken, so is a
    mapping of its keys, or their text, which ``str`` gives. Each key is also an attribute.

    `link_failure`, `burst`, `message_loss` and `dead` may differ from link to link. Give a mapping
    from pairs of labels, or the name of a column of the network's file. On Poisson clocks, read
    "exchange" for "round".

    Args:
        link_failure: The probability that a link is down in a round, in both directions.
        burst: The mean length of an outage, in rounds. A link that is down comes back with
            probability 1 / burst, and is down for the share q = `link_failure` of the time. So
            it is at least 1, and at least q / (1 − q).
        message_loss: The probability that a message is lost, whatever happens to the opposite one.
        delay: A message is late by 0, 1, … or this many rounds, with equal chances; at most 10⁴. A
            node uses the newest that arrives, once, and none older than one that it has used.
        sleep: The probability that a node's radio is off in a round. It sends nothing, and what
            arrives is lost.
        noise: The standard deviation of a Gaussian error on each number in a message, in the
            units of the values.
        bits: Each number is rounded to one of 2^bits levels, from −span to span.
        span: The largest size of a number that is sent with `bits`.
        dither: Round up or down at random, so that a number's expectation is kept.
        dead: The probability that a link is down for the whole run. Links that the network needs
            to stay connected are spared.
        **others: The keys of any further fault that has been registered.

    Raises:
        InputError: If a key is unknown, a value is out of range, or a key lacks one that it needs,
            as `bits` needs `span`.

    Example:
        >>> faults = Faults(message_loss=0.1, delay=2)
        >>> faults, str(faults)
        (Faults(message_loss=0.1, delay=2), 'message_loss=0.1,delay=2')
    """

    link_failure: PerLink = 0.0
    burst: PerLink | None = None
    message_loss: PerLink = 0.0
    delay: int = 0
    sleep: float = 0.0
    noise: float = 0.0
    bits: int | None = None
    span: float | None = None
    dither: bool = False
    dead: PerLink = 0.0

    def __init__(
        self,
        *,
        link_failure: PerLink = 0.0,
        burst: PerLink | None = None,
        message_loss: PerLink = 0.0,
        delay: int = 0,
        sleep: float = 0.0,
        noise: float = 0.0,
        bits: int | None = None,
        span: float | None = None,
        dither: bool = False,
        dead: PerLink = 0.0,
        **others: Any,
    ) -> None:
        given, keys = locals() | others, _keys()
        for key in others:
            if key not in keys:
                raise unknown_name_error("fault", key, keys)
        for key, (fault, default) in keys.items():
            value = default if given.get(key) is None else _checked(fault, key, given[key])
            object.__setattr__(self, key, value)
        for fault in FAULTS.values():
            fault.check_combination(self)

    def __repr__(self) -> str:
        return f"Faults({', '.join(f'{key}={quoted(x)}' for key, x in self.given.items())})"

    def __str__(self) -> str:
        """The text that `faults=` takes. A mapping of links stands as its digest."""
        return ",".join(f"{key}={_as_text(value)}" for key, value in self.given.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Faults) and self.given == other.given

    def __hash__(self) -> int:
        return hash(str(self))

    @property
    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults, with their values."""
        return {
            key: x for key, (_, off) in _keys().items() if (x := getattr(self, key, off)) != off
        }

    @property
    def active(self) -> tuple[str, ...]:
        """The names of the faults that are in force."""
        return tuple(name for name in FAULTS if getattr(self, name, None))

    @property
    def distorts(self) -> bool:
        """Whether a message that arrives can differ from what was meant."""
        return any(FAULTS[name].effect is Effect.DISTORTS for name in self.active)

    def describe(self) -> str | None:
        """Plain data that tells them from any other faults.

        Returns:
            Their text, or None if there are none.
        """
        return str(self) or None


FaultsLike: TypeAlias = Faults | Mapping[str, object] | str
"""A `Faults`, a mapping of its keys, or text such as ``"message_loss=0.1,delay=2"``."""


def as_faults(spec: object, link_failure: object = 0.0) -> Faults:
    """The faults that a user gives, with those of the argument `link_failure`.

    >>> as_faults("message-loss = 10%, bits=8, span=4, dither")
    Faults(message_loss=0.1, bits=8, span=4.0, dither=True)
    """
    given = spec.given if isinstance(spec, Faults) else _values_by_key(spec)
    if rate := FAULTS["link_failure"].check("link_failure", link_failure):
        if "link_failure" in given:
            raise InputError("link_failure is given twice, alone and in faults: keep one of them.")
        given["link_failure"] = rate
    return Faults(**given)


def _keys() -> dict[str, tuple[type[Fault[Any]], object]]:
    """Every key of every registered fault, with that fault and the key's default."""
    return {
        key: (fault, default)
        for fault in FAULTS.values()
        for key, default in {fault.name: fault.default, **fault.options}.items()
    }


def _values_by_key(spec: object) -> dict[str, Any]:
    """The unchecked values in text or in a mapping, under the usual spelling of their keys."""
    if isinstance(spec, str):
        pairs = _parse(spec)
    elif spec is None or isinstance(spec, Mapping):
        pairs = list((spec or {}).items())
    else:
        raise InputError(
            f"faults must be a Faults, a mapping, or text such as {_EXAMPLE}, not {quoted(spec)}."
        )
    given: dict[str, Any] = {}
    for spelling, value in pairs:
        key = _usual_spelling(spelling)
        if key not in _keys():
            raise unknown_name_error("fault", str(spelling).strip(), _keys())
        if key in given:
            raise InputError(f"the faults have {key} twice: keep one of them.")
        given[key] = value
    return given


def _parse(text: str) -> list[tuple[Any, Any]]:
    """The keys and values in text. A switch, such as ``dither``, may stand without a value."""
    switches = [key for key, (_, default) in _keys().items() if default is False]
    pairs = []
    for item in _SEPARATOR.split(text):
        if item.strip() in ("", "none"):
            continue
        key, _, value = map(str.strip, item.partition("="))
        if not value and _usual_spelling(key) not in switches:
            raise InputError(
                f"the faults {quoted(text)} have {quoted(key)} without a value: write them like "
                f"{_EXAMPLE}, with decimal points."
            )
        pairs.append((key, value or True))
    return pairs


def _usual_spelling(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


def _checked(fault: type[Fault[Any]], key: str, value: Any) -> Any:
    """The value of one key, in its usual type."""
    if fault.is_per_link and key == fault.name:
        if isinstance(value, str) and _COLUMN_NAME.fullmatch(value.strip()):
            return value.strip()
        if hasattr(value, "items"):
            by_link = {
                _labels_of(link, key): fault.check_on_link(x, f"{key} on the link {quoted(link)}")
                for link, x in value.items()
            }
            return by_link or fault.default
    return fault.check(key, value)


def _labels_of(link: object, key: str) -> tuple[Hashable, Hashable]:
    """The two ends of a link. In a recipe, whose keys are text, a blank stands between them."""
    ends = link.split() if isinstance(link, str) else link
    if not isinstance(ends, tuple | list | frozenset) or len(ends) != 2:
        raise InputError(
            f"{key} has the key {quoted(link)}, which is no link: use a pair of labels, such as "
            "(0, 1) or '0 1'."
        )
    first, second = (end.item() if isinstance(end, np.generic) else end for end in ends)
    return first, second


def _as_text(value: object) -> str:
    if isinstance(value, Mapping):
        digest = hashlib.sha256(repr(sorted(map(repr, value.items()))).encode()).hexdigest()
        return f"<{len(value)} links: {digest[:16]}>"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


NO_FAULTS = Faults()
