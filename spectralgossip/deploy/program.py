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
FORMAT_VERSIONS = (1, 2)
"""Version 2 adds e to a polynomial rule's steps, endless programs and bfloat16."""
RESOLUTIONS = {"float64": 2.0**-52, "float32": 2.0**-23, "float16": 2.0**-10, "bfloat16": 2.0**-7}
"""The types for which programs are made, each with the distance from 1 to the next number."""


class _PolynomialRule(PolynomialAlgorithm):
    """Any polynomial algorithm, as a node sees it: its coefficients are the program's steps."""

    name = "polynomial"

    def steps(self, setting: Setting, count: int) -> Any:
        raise NotImplementedError("a node reads its coefficients from its program")


class _FirstOrderRule(_PolynomialRule):
    """A polynomial algorithm with no inertia. No stored program names it."""

    name = "first-order"
    is_first_order = True


FIRST_ORDER = _FirstOrderRule()
RULES = {
    rule.name: rule for rule in (_PolynomialRule(), RatioConsensus(_PolynomialRule()), FIRST_ORDER)
}
"""The code that a node runs for a family of algorithms. Any other algorithm is its own rule."""


def rule_name(algorithm: Algorithm) -> str:
    """The name under which a node finds the code of an algorithm."""
    return _PolynomialRule.name if isinstance(algorithm, PolynomialAlgorithm) else algorithm.name


@dataclass(frozen=True)
class Program:
    """All that one node must know to take part in an averaging. A `Node` runs it.

    Get the programs of a network from `programs`, and carry each to its node with `to_json` and
    `from_json`. There is no need to make one by hand.

    Args:
        node: This node's label.
        neighbours: The labels of those to whom it sends, or from whom it hears, in some round.
        algorithm: The algorithm's name.
        rounds: The number of rounds, or None if the program is endless.
        restart: The number of rounds between restarts, or None.
        dtype: The precision in which the program was checked.
        error: The error that the network reached in that check, on white noise, relative to the
            first.
        node_count: The number of nodes in the network.
        plan: A digest that is equal for programs that were made together, and must run together.
        rule: The name of the update rule. All polynomial algorithms share one.
        is_fragile: Whether values of less precision than `dtype` can make it diverge.
        weights: For each round of the network's cycle, the weight of each neighbour, which is 0 if
            that one does not send to this node.
        sends: For each round of the cycle, whether each neighbour gets a message.
        steps: The rule's parameters for each round since a restart. The last ones repeat.

    Example:
        >>> import spectralgossip as sg
        >>> program = sg.deploy.programs("ring:8", 5)[0]
        >>> program.neighbours, program.rounds
        ((1, 7), 5)
    """

    node: Hashable
    neighbours: tuple[Hashable, ...]
    algorithm: str
    rounds: int | None
    restart: int | None
    dtype: str
    error: float
    node_count: int
    plan: str
    rule: str = field(repr=False)
    is_fragile: bool = field(repr=False)
    weights: tuple[tuple[float, ...], ...] = field(repr=False)
    sends: tuple[tuple[bool, ...], ...] = field(repr=False)
    steps: tuple[Any, ...] = field(repr=False)

    def step(self, n: int) -> Any:
        """The parameters that the rule uses in one round.

        Args:
            n: The round, counted from 0.

        Returns:
            A tuple, which is (a, c) or (a, c, e) for a polynomial algorithm. If the rule has no
            parameters, it is the number of rounds since the last restart.

        Example:
            >>> import spectralgossip as sg
            >>> sg.deploy.programs("ring:8", 5, algorithm="simple")[0].step(3)
            (1.0, 0.0)
        """
        since = n % self.restart if self.restart else n
        return self.steps[min(since, len(self.steps) - 1)] if self.steps else since

    def to_json(self) -> str:
        """Write the program as text, to store it or to send it to its node.

        Returns:
            A JSON object with ``format``, ``version``, the program's fields and a ``checksum``.
            The version is 1, unless the program is endless, is for bfloat16, or has an e in its
            steps. It is then 2, so that an older node asks for an upgrade.

        Example:
            >>> import spectralgossip as sg
            >>> json.loads(sg.deploy.programs("ring:8", 5)[0].to_json())["neighbours"]
            [1, 7]
        """
        is_later = self._has_e() or self.rounds is None or self.dtype == "bfloat16"
        content = {"format": FORMAT, "version": 2 if is_later else 1}
        content |= {each.name: getattr(self, each.name) for each in fields(self)}
        return json.dumps(content | {"checksum": digest(content)}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Program:
        """Read a program that `to_json`, or the command ``deploy``, has written.

        Args:
            text: The JSON, as text or as the bytes of its file.

        Returns:
            The `Program`.

        Raises:
            InputError: If it has been damaged or edited, or has a later format version.

        Example:
            >>> import spectralgossip as sg
            >>> program = sg.deploy.programs("ring:8", 5)[0]
            >>> Program.from_json(program.to_json()) == program
            True
        """
        try:
            content = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (TypeError, ValueError, RecursionError) as error:
            raise _damaged_error(f"it is not JSON text ({quoted(str(error), 80)})") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise _damaged_error("it is JSON, but not that of one node's program")
        if content.get("version") not in FORMAT_VERSIONS:
            raise InputError(
                f"the program has the format version {quoted(content.get('version'))}, and this "
                f"release reads up to {FORMAT_VERSIONS[-1]}: upgrade spectralgossip on this node."
            )
        try:
            if content.pop("checksum", None) != digest(content):
                raise _damaged_error("it does not match its checksum")
            program = cls(
                **{each.name: _lists_to_tuples(content[each.name]) for each in fields(cls)}
            )
            is_consistent = program._is_consistent()
        except (KeyError, TypeError, RecursionError):
            is_consistent = False
        if not is_consistent:
            raise _damaged_error("its parts do not fit together")
        return program

    def _has_e(self) -> bool:
        rule = RULES.get(self.rule)
        return rule is not None and any(hasattr(rule.step_from(each), "e") for each in self.steps)

    def _is_consistent(self) -> bool:
        rows = (*self.weights, *self.sends)
        return (
            (self.rounds is None or 0 <= self.rounds <= MAX_ROUNDS)
            and self.dtype in RESOLUTIONS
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


def _lists_to_tuples(value: Any) -> Any:
    return tuple(map(_lists_to_tuples, value)) if isinstance(value, list) else value


def _damaged_error(reason: str) -> InputError:
    return InputError(f"the program is damaged, as {reason}: copy it again, or make it anew.")
