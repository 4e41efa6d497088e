"""`Faults`: what goes wrong on a network's links, as a user describes it."""

import hashlib
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from spectralgossip._base.arguments import check_count, check_number, format_number
from spectralgossip._base.errors import InputError, quoted, unknown_name_error

PerLink: TypeAlias = float | str | Mapping[tuple[Hashable, Hashable], float]
"""One number for all links, the name of a column of the network's file, or a mapping from links."""

KINDS = {
    "link_failure": "failing links",
    "burst": "long outages",
    "message_loss": "one-way loss",
    "delay": "delay",
    "sleep": "sleeping nodes",
    "noise": "noise",
    "bits": "quantisation",
    "dead": "dead links",
}
"""The key that switches each fault on, and the fault's name in a sentence."""

_EXAMPLE = "'message_loss=0.1,delay=2'"
_LONGEST_DELAY = 10_000
_LONGEST_OUTAGE = 10**9
_MOST_BITS = 52
_COLUMN = re.compile(r"(?!(?i:nan|inf|infinity|true|false|none)$)[^\W\d][^=,;]*")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True, repr=False, kw_only=True)
class Faults:
    """What goes wrong with the messages. Faults combine, and all their draws are independent.

    - `link_failure`: the probability that a link is down in a round, in both directions.
    - `burst`: the mean length of an outage, in rounds. A link that is down comes back with
      probability 1 / burst, and is down for the share `link_failure` of the time.
    - `message_loss`: the probability that a message is lost, whatever happens to the opposite one.
    - `delay`: a message is late by 0, 1, … or this many rounds, with equal chances.
    - `sleep`: the probability that a node's radio is off in a round.
    - `noise`: the standard deviation of a Gaussian error on each number in a message.
    - `bits`, `span`: each number is rounded to one of 2^bits levels from −span to span. With
      `dither` it goes up or down at random, so that its expectation is kept.
    - `dead`: the probability that a link is down for the whole run. Links that the network needs
      to stay connected are spared.

    `link_failure`, `burst`, `message_loss` and `dead` may be given for each link: as a mapping
    from pairs of labels, or as the name of a column of the network's file. Wherever a `Faults` is
    taken, so is a mapping of these keys, or their text.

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

    def __post_init__(self) -> None:
        for key in KEYS:
            value, default = getattr(self, key), getattr(Faults, key)
            object.__setattr__(self, key, default if value is None else _checked(key, value))
        if self.burst is not None and not self.link_failure:
            raise InputError(
                "burst is the length of an outage, and no link fails: set link_failure too."
            )
        if isinstance(self.burst, float) and isinstance(self.link_failure, float):
            check_outages(self.link_failure, self.burst)
        if self.bits is not None and self.span is None:
            raise InputError(
                "bits needs a span, as its levels run from -span to span: set span to a bound on "
                "the size of the values."
            )
        if self.bits is None and (self.span is not None or self.dither):
            raise InputError("span and dither say how numbers are rounded: set bits too.")

    def __repr__(self) -> str:
        return f"Faults({', '.join(f'{key}={quoted(x)}' for key, x in self._given.items())})"

    def __str__(self) -> str:
        """The text that `faults=` takes. A mapping of links stands as its digest."""
        return ",".join(f"{key}={_as_text(value)}" for key, value in self._given.items())

    def __hash__(self) -> int:
        return hash(str(self))

    @property
    def _given(self) -> dict[str, Any]:
        return {key: x for key in KEYS if (x := getattr(self, key)) != getattr(Faults, key)}

    @property
    def active(self) -> tuple[str, ...]:
        """The keys of the faults that are in force."""
        return tuple(key for key in KINDS if getattr(self, key))

    @property
    def distorts(self) -> bool:
        """Whether a message that arrives can differ from what was meant."""
        return bool(self.noise or self.bits)

    def describe(self) -> str | None:
        """Plain data that tells them from any other faults."""
        return str(self) or None


KEYS = tuple(field.name for field in fields(Faults))

FaultsLike: TypeAlias = Faults | Mapping[str, object] | str
"""A `Faults`, a mapping of its keys, or text such as ``"message_loss=0.1,delay=2"``."""


def as_faults(spec: object, link_failure: object = 0.0) -> Faults:
    """The faults that a user gives, with those of the argument `link_failure`.

    >>> as_faults("message-loss = 10%, bits=8, span=4, dither")
    Faults(message_loss=0.1, bits=8, span=4.0, dither=True)
    """
    given = spec._given if isinstance(spec, Faults) else _keys_of(spec)
    if rate := _number("link_failure", link_failure):
        if "link_failure" in given:
            raise InputError("link_failure is given twice, alone and in faults: keep one of them.")
        given["link_failure"] = rate
    return Faults(**given)


def check_outages(share: Any, length: Any) -> None:
    """Refuse outages that are too short to fill their share of the time, on any link."""
    share, length = np.broadcast_arrays(np.atleast_1d(share), length)
    for at in np.flatnonzero((share < 1) & (length * (1 - share) < share * (1 - 1e-12)))[:1]:
        raise InputError(
            f"outages of {length[at]:g} rounds are too short to keep a link down for the share "
            f"{share[at]:g} of the time: set burst to at least {share[at] / (1 - share[at]):.6g}."
        )


def _keys_of(spec: object) -> dict[str, Any]:
    if isinstance(spec, str):
        items = [item.partition("=") for item in re.split(r"[,;\n]|(?<=\w) +(?=[\w-]+ *=)", spec)]
        pairs: list[Any] = []
        for key, sign, value in items:
            if key.strip() in ("", "none") and not sign:
                continue
            if not value.strip() and key.strip().lower() != "dither":
                raise InputError(
                    f"the faults {quoted(spec)} have {quoted(key.strip())} without a value: write "
                    f"them like {_EXAMPLE}, with decimal points."
                )
            pairs.append((key, value.strip() or True))
    elif spec is None or isinstance(spec, Mapping):
        pairs = list((spec or {}).items())
    else:
        raise InputError(
            f"faults must be a Faults, a mapping, or text such as {_EXAMPLE}, not {quoted(spec)}."
        )
    given: dict[str, Any] = {}
    for spelling, value in pairs:
        if (key := str(spelling).strip().lower().replace("-", "_")) not in KEYS:
            raise unknown_name_error("fault", str(spelling).strip(), KEYS)
        if key in given:
            raise InputError(f"the faults have {key} twice: keep one of them.")
        given[key] = value
    return given


def _checked(key: str, value: Any) -> Any:
    """The value of one key, in its usual type."""
    if key == "dither":
        if str(value).strip().lower() not in _TRUTH:
            raise InputError(f"dither must be true or false, not {quoted(value)}.")
        return _TRUTH[str(value).strip().lower()]
    if key == "delay":
        return check_count(value, key, maximum=_LONGEST_DELAY)
    if key == "bits":
        return check_count(value, key, minimum=1, maximum=_MOST_BITS)
    if key in ("link_failure", "burst", "message_loss", "dead"):
        if isinstance(value, str) and _COLUMN.fullmatch(value.strip()):
            return value.strip()
        if hasattr(value, "items"):
            links = {_link(key, link): _number(key, x, link) for link, x in value.items()}
            return links or getattr(Faults, key)
    return _number(key, value)


def _link(key: str, link: object) -> tuple[Hashable, Hashable]:
    """A pair of labels. In a recipe, whose keys are text, a blank stands between the two."""
    ends = link.split() if isinstance(link, str) else link
    if not isinstance(ends, tuple | list | frozenset) or len(ends) != 2:
        raise InputError(
            f"{key} has the key {quoted(link)}, which is no link: use a pair of labels, such as "
            "(0, 1) or '0 1'."
        )
    first, second = (end.item() if isinstance(end, np.generic) else end for end in ends)
    return first, second


def _number(key: str, value: Any, link: object = None) -> float:
    name = key if link is None else f"{key} on the link {quoted(link)}"
    is_percent = isinstance(value, str) and value.rstrip().endswith("%")
    number = check_number(value.rstrip()[:-1], name) / 100 if is_percent else value
    number = check_number(number, name)
    check_range(key, number, name, is_of_one_link=link is not None)
    return float(number)


def check_range(key: str, number: Any, name: str, *, is_of_one_link: bool) -> None:
    """Refuse a number that this key can't have. One link may fail always, but not all of them."""
    if key == "burst":
        is_fine, rule = 1 <= number <= _LONGEST_OUTAGE, "a number of rounds: it must be 1 to 1e9"
    elif key == "noise":
        is_fine, rule = 0 <= number < 1e300, "a standard deviation: it must be at least 0"
    elif key == "span":
        is_fine, rule = 1e-300 < number < 1e300, "a bound on the values: it must be positive"
    elif is_of_one_link:
        is_fine, rule = 0 <= number <= 1, "a probability: it must be from 0 to 1"
    else:
        is_fine = 0 <= number < 1 and float(number) < 1
        rule = "a probability: it must be at least 0 and below 1"
    if not is_fine:
        raise InputError(f"{name} is {rule}, not {format_number(number)}.")


def _as_text(value: object) -> str:
    if isinstance(value, Mapping):
        digest = hashlib.sha256(repr(sorted(map(repr, value.items()))).encode()).hexdigest()
        return f"<{len(value)} links: {digest[:16]}>"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


NO_FAULTS = Faults()
