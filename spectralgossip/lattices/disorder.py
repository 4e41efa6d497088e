"""`Disorder`: the law by which a lattice's bonds are removed or weakened, from a user's text."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from spectralgossip._base.arguments import check_number, format_number
from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip.lattices.lattice import Lattice

DisorderLike: TypeAlias = "str | Mapping[str, object]"

NO_DISORDER_ON_NETWORKS = (
    "disorder is for lattices, since a network's links are all given. Use a random network, such "
    "as percolation:64x64,p=0.8."
)

_LAWS = ("uniform", "loguniform", "choice")
_LAW = re.compile(r"\s*(\w+)\s*\((.*)\)\s*")
_COMMA_BEFORE_A_KEY = re.compile(r",(?=\s*\w+\s*=)")
_LARGEST_DIMENSION = 3


class Conductance(NamedTuple):
    """The law of the factor on each bond's weight: one of `_LAWS`, and its numbers."""

    law: str
    numbers: tuple[float, ...]

    def quantiles(self, shares: Floats) -> Floats:
        """The factors that numbers drawn uniformly from (0, 1) stand for."""
        if self.law == "choice":
            return np.array(self.numbers)[(shares * len(self.numbers)).astype(np.intp)]
        low, high = self.numbers
        if self.law == "uniform":
            return low + (high - low) * shares
        return np.clip(high * np.exp(np.log(low / high) * (1 - shares)), low, high)

    def __str__(self) -> str:
        return f"{self.law}({','.join(map(_shortest, self.numbers))})"


class Disorder(NamedTuple):
    """The probabilities that a bond and a site are kept, and the law of the conductances."""

    bonds: float = 1.0
    sites: float = 1.0
    conductance: Conductance | None = None

    @property
    def cuts(self) -> bool:
        """Whether a bond can be missing, so that sites can be cut off."""
        law, numbers = self.conductance or ("choice", (1.0,))
        may_vanish = (min if law == "choice" else max)(numbers) == 0
        return may_vanish or min(self.bonds, self.sites) < 1

    @property
    def is_clean(self) -> bool:
        """Whether it leaves every bond as it is."""
        return not self.cuts and (self.conductance is None or min(self.conductance.numbers) == 1)

    @property
    def mean_factor(self) -> float:
        """Roughly the mean of a bond's factor."""
        law, shares = self.conductance, (np.arange(1000) + 0.5) / 1000
        return self.bonds * self.sites**2 * (float(law.quantiles(shares).mean()) if law else 1)

    @property
    def spec(self) -> str:
        """The text that rebuilds it."""
        kept = {"bonds": self.bonds, "sites": self.sites}
        entries = [f"{key}={_shortest(share)}" for key, share in kept.items() if share < 1]
        if self.conductance:
            entries.append(f"conductance={self.conductance}")
        return ",".join(entries) or "bonds=1"


def check_disorder(spec: object, lattice: Lattice) -> Disorder:
    """The disorder of a text or a mapping, if this lattice can have one.

    >>> from spectralgossip import lattice
    >>> check_disorder("conductance=uniform(1/2, 1), bonds=0.90", lattice("square")).spec
    'bonds=0.9,conductance=uniform(0.5,1)'
    """
    disorder = _parsed(spec)
    if not lattice.is_symmetric:
        raise InputError(
            "disorder needs a symmetric filter, since a bond is weakened or removed both ways at "
            "once: give v and -v the same weight."
        )
    if lattice.dim > _LARGEST_DIMENSION:
        raise InputError(
            f"disorder needs a lattice of one to three dimensions, not {lattice.dim}: in more, no "
            "sample is wide enough to give the effective Q."
        )
    return disorder


def _parsed(spec: object) -> Disorder:
    entries = spec if isinstance(spec, Mapping) else _entries_of(spec)
    if not entries:
        raise InputError("disorder is empty: give bonds, sites or conductance, or leave it out.")
    for key in entries:
        if key not in Disorder._fields:
            raise unknown_name_error("key of disorder", key, Disorder._fields)
    bonds, sites = (
        _check_share(entries.get(key, 1), f"the probability {key}") for key in ("bonds", "sites")
    )
    has_law = "conductance" in entries
    return Disorder(bonds, sites, _check_law(entries["conductance"]) if has_law else None)


def _entries_of(text: object) -> dict[str, str]:
    entries: dict[str, str] = {}
    for entry in _COMMA_BEFORE_A_KEY.split(text) if isinstance(text, str) else [""]:
        key, equals, value = map(str.strip, entry.partition("="))
        if not equals:
            raise InputError(
                f"disorder is {quoted(text)}: give keys with values, such as 'bonds=0.8' or "
                "'sites=0.9,conductance=uniform(0.5,1)'."
            )
        if key in entries:
            raise InputError(f"disorder has the key {quoted(key)} twice: give it once.")
        entries[key] = value
    return entries


def _check_law(text: object) -> Conductance:
    if not (isinstance(text, str) and (match := _LAW.fullmatch(text))):
        raise InputError(
            f"conductance is {quoted(text)}: give uniform(a,b), loguniform(a,b) or choice(a,b,...)."
        )
    if (law := match[1]) not in _LAWS:
        raise unknown_name_error("law of conductance", law, _LAWS)
    numbers = tuple(_check_share(each, "a conductance") for each in match[2].split(","))
    if law != "choice" and (len(numbers) != 2 or numbers[0] > numbers[1]):
        raise InputError(
            f"conductance is {quoted(text)}: {law} takes two numbers, the least first."
        )
    if law == "loguniform" and numbers[0] == 0:
        raise InputError("the conductance loguniform can't start at 0: give a positive number.")
    return Conductance(law, numbers)


def _check_share(value: object, what: str) -> float:
    number = check_number(value, what)
    if not 0 <= number <= 1:
        raise InputError(f"{what} must be in [0, 1], not {format_number(number)}.")
    return float(number)


def _shortest(number: float) -> str:
    return repr(number).removesuffix(".0")
