"""A recurrence's coefficients as formulas in n, α and β.

The text is parsed into a tree of arithmetic, which NumPy evaluates in float64. It is never run as
Python, and no number in it can grow beyond a float.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.numbers import TO_ASCII
from spectralgossip.polynomials.base import Steps

EXAMPLE = "'mine: a = 1 + n/(n+3); c = n/(n+3)'"
MASS_TOLERANCE = 1e-9
"""How far a + b − c − e may be from 1."""

# These two keep the parser, and the recursion over its tree, far from Python's own limits.
_MAX_LENGTH = 2000
_MAX_DEPTH = 100
# Formulas are evaluated in blocks, so that the temporary arrays stay small for any n.
_ROUNDS_AT_A_TIME = 2**15

_OPERATIONS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_FUNCTIONS: dict[str, np.ufunc] = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_SPELLINGS = str.maketrans(
    {"^": "**", "²": "**2", "³": "**3", "α": "alpha", "β": "beta", "√": "sqrt", "÷": "/", "ₙ": "_n"}
    | dict.fromkeys("×·⋅∗", "*")
)
_PARAMETERS = ("n", "alpha", "beta")
_VARIABLES = (*_PARAMETERS, "a", "b", "c", "e")
_SUBSCRIPT = r"(?:_?n|_\{n\}|\(n\)|\[n\])?"
_COEFFICIENT = re.compile(rf"\b([abce]){_SUBSCRIPT}(?!\w)")
_LEFT_SIDE = re.compile(rf"\b([abce]){_SUBSCRIPT}\s*=", re.IGNORECASE)
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|[-+*/()]|(\w+|\S)")
_UNWRITTEN_PRODUCT = re.compile(
    r"[0-9.)] ?(?:[(nabcsl]|e(?![-+]?[0-9]))|\b(?:n|alpha|beta|[abce]) ?\("
)


@dataclass(frozen=True)
class Formulas:
    """The formulas of a or b, and of any of the others. Each comes after those that it uses."""

    equations: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        return "; ".join(f"{letter} = {formula}" for letter, formula in self.equations)

    def __call__(self, n: int, alpha: float, beta: float = 0.0) -> tuple[float, ...]:
        return tuple(self.at(np.array([n], dtype=float), alpha, beta)[:, 0].tolist())

    @property
    def uses_alpha(self) -> bool:
        """Whether a formula contains α."""
        return "alpha" in str(self)

    @property
    def uses_beta(self) -> bool:
        """Whether a formula contains β."""
        return "beta" in str(self)

    @property
    def has_e(self) -> bool:
        """Whether e has a formula."""
        return "e" in dict(self.equations)

    def steps(self, count: int, alpha: float, beta: float = 0.0) -> Steps:
        """The coefficients of the first `count` rounds."""
        table = np.empty((3 + self.has_e, count))
        for start in range(0, count, _ROUNDS_AT_A_TIME):
            stop = min(start + _ROUNDS_AT_A_TIME, count)
            table[:, start:stop] = self.at(np.arange(start, stop, dtype=float), alpha, beta)
        return Steps(*table)

    def at(self, n: Floats, alpha: float, beta: float = 0.0) -> Floats:
        """a, b, c and any e in the rounds `n`, as rows."""
        parameters = {"alpha": alpha, "beta": beta}
        known = {"n": n} | {name: np.full_like(n, value) for name, value in parameters.items()}
        used = "".join(f" and {key} = {at:g}" for key, at in parameters.items() if key in str(self))
        with np.errstate(all="ignore"):
            for letter, formula in self.equations:
                values = np.broadcast_to(_evaluate(_tree(formula), known), n.shape)
                known[letter] = np.where(n == 0, 0.0, values) if letter in "ce" else values
            c, e = (known.get(letter, np.zeros_like(n)) for letter in "ce")
            a = known["a"] if "a" in known else 1 - known["b"] + c + e
            if "c" not in known and "a" in known and "b" in known:
                c = np.where(n == 0, 0.0, a + known["b"] - 1 - e)
            b = mean_preserving_b(a, c, e)
        for letter, values in (("e", e), ("c", c), ("a", a), ("b", b)):
            if len(undefined := n[~np.isfinite(values)]):
                raise InputError(
                    f"{letter} is not a finite real number at n = {undefined[0]:.0f}{used}, "
                    f"in {quoted(str(self), 100)}: make it one in every round, from n = 0."
                )
        keeps_mass = abs(known.get("b", b) - b) <= MASS_TOLERANCE
        if len(leaking := n[(n > 0) & ~keeps_mass]):
            raise InputError(
                f"{mass_formula(self.has_e)} is not 1 at n = {leaking[0]:.0f}{used}, in "
                f"{quoted(str(self), 100)}: correct it so that the mass is kept, or leave b out."
            )
        return np.array([a, b, c, e] if self.has_e else [a, b, c])


def mass_formula(has_e: bool) -> str:
    """The sum that must be 1, for a message."""
    return "a + b - c - e" if has_e else "a + b - c"


def mean_preserving_b(a: Floats, c: Floats, e: Floats) -> Floats:
    """b = 1 − a + c + e, set to exactly 0 wherever it is within rounding of 0."""
    b = 1 - a + c + e
    rounding = 4 * np.finfo(float).eps * (1 + abs(a) + abs(c) + abs(e))
    return np.where(abs(b) < rounding, 0.0, b)


def has_equation(text: str) -> bool:
    """Whether the text sets a coefficient to something."""
    return bool(_LEFT_SIDE.search(text.translate(_SPELLINGS)))


def parse_formulas(text: str) -> tuple[str | None, Formulas]:
    """The name, if the text starts with one, and the formulas.

    >>> name, formulas = parse_formulas("mine: a = 1 + c; c = n/(n + 2α)")
    >>> name, str(formulas), formulas(2, 1.0)
    ('mine', 'c = n / (n + 2 * alpha); a = 1 + c', (1.5, 0.0, 0.5))
    """
    text = " ".join(re.sub("#.*", "", text).split())
    _check_length(text)
    name, equations = text.split(":", 1) if re.match("[^=]*:", text) else ("", text)
    before, *sides = _LEFT_SIDE.split(equations.translate(TO_ASCII).translate(_SPELLINGS).lower())
    letters = sides[::2]
    if before.strip(" ;") or not {"a", "b"} & {*letters} or len(set(letters)) < len(letters):
        raise InputError(
            f"the recurrence {quoted(text)} must give a, and any of c and e, once each: write it "
            f"like {EXAMPLE}."
        )
    trees = {
        letter: _parse(letter, formula.strip(" ;,"))
        for letter, formula in zip(letters, sides[1::2], strict=True)
    }
    formulas = Formulas(
        tuple((each, ast.unparse(trees[each])) for each in _evaluation_order(trees))
    )
    # A dataset keeps this spelling, which must be accepted when it is read back.
    _check_length(str(formulas))
    if not (formulas.uses_alpha or formulas.uses_beta):
        formulas.steps(2, 0.0)
    return name.strip() or None, formulas


def _check_length(text: str) -> None:
    if len(text) > _MAX_LENGTH:
        raise InputError(
            f"the recurrence is too long, at {len(text):,} characters: write it in at most "
            f"{_MAX_LENGTH:,}, or give a table with the columns n, a and c."
        )


def _parse(letter: str, formula: str) -> ast.expr:
    """The tree of one formula, which is checked to be plain arithmetic."""

    def refusal(cause: str) -> InputError:
        return InputError(f"the formula {quoted(f'{letter} = {formula}')} {cause}.")

    allowed = "use only n, alpha, beta, numbers, + - * / **, brackets, sqrt(…), exp(…) and log(…)"
    source = _COEFFICIENT.sub(r"\1", formula)
    for word in _TOKEN.findall(source):
        if word and word not in (*_VARIABLES, *_FUNCTIONS):
            raise refusal(f"has {quoted(word, 30)} in it: {allowed}")
    # 2n means 2*n. But 1/2n and n**2n are ambiguous, so they are left to be refused below.
    source = re.sub(
        r"(?<![\w.])(?<!/)(?<!/ )(?<!\*\*)(?<!\*\* )([0-9.]+)(?=n|alpha|beta)", r"\1*", source
    )
    if _UNWRITTEN_PRODUCT.search(source):
        raise refusal("lacks an operator: write each product with *, as in 2*(n + 1)")
    too_deep = f"is nested too deeply: keep it within {_MAX_DEPTH} levels"
    try:
        tree = _tree(source)
    except (SyntaxError, RecursionError, MemoryError) as error:
        if isinstance(error, SyntaxError) and "too many nested" not in error.msg:
            raise refusal("is malformed: check its brackets and its operators") from None
        raise refusal(too_deep) from None

    def check(node: ast.expr, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise refusal(too_deep)
        operands = _operands(node)
        if operands is None:
            raise refusal(f"is not plain arithmetic: {allowed}")
        for operand in operands:
            check(operand, depth + 1)
        with np.errstate(all="ignore"):
            if not _variables(node) and not np.isfinite(_evaluate(node, {})):
                part = quoted(ast.unparse(node), 30)
                raise refusal(f"has {part}, which is too large or not a finite number: correct it")

    check(tree, 0)
    return tree


@lru_cache(maxsize=64)
def _tree(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


def _operands(node: ast.expr) -> list[ast.expr] | None:
    """What an operation acts on, or None if the node is not arithmetic."""
    match node:
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATIONS:
            return [left, right]
        case ast.UnaryOp(_, operand):
            return [operand]
        case ast.Call(ast.Name(name), [operand], []) if name in _FUNCTIONS:
            return [operand]
        case ast.Name(name) if name in _VARIABLES:
            return []
        case ast.Constant(int() | float()):
            return []
    return None


def _variables(node: ast.expr) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)} - {*_FUNCTIONS}


def _evaluate(node: ast.expr, known: Mapping[str, Floats]) -> Floats:
    if isinstance(node, ast.Name):
        return known[node.id]
    if isinstance(node, ast.Constant):
        return np.array(float(str(node.value)))
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        operation = _OPERATIONS[type(node.op)]
    else:
        assert isinstance(node, ast.Call)
        operation = _FUNCTIONS[ast.unparse(node.func)]
    result: Floats = operation(*(_evaluate(operand, known) for operand in _operands(node) or ()))
    return result


def _evaluation_order(trees: Mapping[str, ast.expr]) -> list[str]:
    """The letters, so that each formula uses only earlier ones."""
    order: list[str] = []
    while waiting := sorted(trees.keys() - order):
        ready = [each for each in waiting if _variables(trees[each]) <= {*_PARAMETERS, *order}]
        if not ready:
            raise InputError(
                f"the formula of {waiting[0]} rests on itself, or on a coefficient that has none: "
                "write it in terms of n, alpha and beta, and a power of Euler's number as exp(…)."
            )
        order += ready
    return order
