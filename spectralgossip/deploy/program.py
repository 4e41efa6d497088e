"""A `Program`: all that one node must know, and its form as JSON."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip.algorithms.base import Algorithm, PolynomialAlgorithm, Setting
from spectralgossip.algorithms.rounds.ratio_consensus import RatioConsensus

FORMAT = "spectralgossip program"
FORMAT_VERSION = 1
DTYPES = ("float64", "float32", "float16")


class _FromTable(PolynomialAlgorithm):
    """Any polynomial algorithm, as a node sees it: its coefficients are the program's steps."""

    name = "polynomial"

    def steps(self, setting: Setting, count: int) -> Any:
        raise NotImplementedError("a node reads its coefficients from its program")


RULES = {rule.name: rule for rule in (_FromTable(), RatioConsensus(_FromTable()))}
"""The code that a node runs for a family of algorithms. Any other algorithm is its own rule."""


def rule_name(algorithm: Algorithm) -> str:
    """The name under which a node finds the code of an algorithm."""
    return _FromTable.name if isinstance(algorithm, PolynomialAlgorithm) else algorithm.name


@dataclass(frozen=True)
class Program:
    """What one node does in each round. Get the programs of a network from `programs`.

    >>> import spectralgossip as sg
    >>> program = sg.deploy.programs("ring:8", 5)[0]
    >>> program.neighbours, program.rounds
    ((1, 7), 5)
    >>> sg.deploy.Program.from_json(program.to_json()) == program
    True
    """

    node: Hashable
    """This node's label."""
    neighbours: tuple[Hashable, ...]
    """Those to whom it sends, or from whom it hears, in some round."""
    algorithm: str
    rounds: int
    restart: int | None
    dtype: str
    """The precision in which it was checked."""
    error: float
    """The error that the network reached in that check, relative to the first, on white noise."""
    node_count: int
    plan: str
    """Equal for the programs that were made together, and must run together."""
    rule: str = field(repr=False)
    is_fragile: bool = field(repr=False)
    """Whether values of less precision than `dtype` can make it diverge."""
    weights: tuple[tuple[float, ...], ...] = field(repr=False)
    """For each round of the network's cycle, the weight of each neighbour: 0 if it is not heard."""
    sends: tuple[tuple[bool, ...], ...] = field(repr=False)
    """For each round of the cycle, whether each neighbour gets a message."""
    steps: tuple[Any, ...] = field(repr=False)
    """What the rule is told in each round since a restart. The last step repeats."""

    def step(self, n: int) -> Any:
        """The step of round n. A rule that has none is told the round."""
        since = n % self.restart if self.restart else n
        return self.steps[min(since, len(self.steps) - 1)] if self.steps else since

    def to_json(self) -> str:
        """The program as JSON, with a format version and a checksum."""
        content = {"format": FORMAT, "version": FORMAT_VERSION}
        content |= {each.name: getattr(self, each.name) for each in fields(self)}
        return json.dumps(content | {"checksum": digest(content)}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Program:
        """The program that `to_json` wrote. One that has been damaged or edited is refused."""
        try:
            content = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (TypeError, ValueError, RecursionError) as error:
            raise _damaged(f"it is not JSON text ({quoted(str(error), 80)})") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise _damaged("it is JSON, but not that of one node's program")
        if content.get("version") != FORMAT_VERSION:
            raise InputError(
                f"the program has the format version {quoted(content.get('version'))}, and this "
                f"release reads version {FORMAT_VERSION}: upgrade spectralgossip on this node."
            )
        try:
            if content.pop("checksum", None) != digest(content):
                raise _damaged("it does not match its checksum")
            program = cls(**{each.name: _frozen(content[each.name]) for each in fields(cls)})
            is_consistent = program._is_consistent()
        except (KeyError, TypeError, RecursionError):
            is_consistent = False
        if not is_consistent:
            raise _damaged("its parts do not fit together")
        return program

    def _is_consistent(self) -> bool:
        rows = (*self.weights, *self.sends)
        return (
            0 <= self.rounds <= MAX_ROUNDS
            and self.dtype in DTYPES
            and 0 < len(self.weights) == len(self.sends)
            and all(len(row) == len(set(self.neighbours)) for row in rows)
            and all(math.isfinite(number) for row in rows for number in row)
        )


def digest(content: object) -> str:
    """A short digest of plain data. It survives a tool that reorders keys or writes 1.0 as 1."""
    numbers_alike = json.loads(json.dumps(content), parse_float=_whole_or_float)
    return hashlib.sha256(json.dumps(numbers_alike, sort_keys=True).encode()).hexdigest()[:16]


def _whole_or_float(text: str) -> int | float:
    return int(number) if (number := float(text)).is_integer() else number


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _damaged(reason: str) -> InputError:
    return InputError(f"the program is damaged, as {reason}: copy it again, or make it anew.")
