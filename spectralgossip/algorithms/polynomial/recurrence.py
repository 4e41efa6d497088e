"""A user's own iteration: how it is given, and how a dataset keeps it."""

from __future__ import annotations

import json
import keyword
import os
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.paths import check_path, quoted_path
from spectralgossip.algorithms.base import (
    ANALYSED_ROUNDS,
    PolynomialAlgorithm,
    Requirements,
    Setting,
)
from spectralgossip.algorithms.polynomial.formulas import (
    EXAMPLE,
    MASS_TOLERANCE,
    Formulas,
    has_equation,
    mass_formula,
    parse_formulas,
)
from spectralgossip.algorithms.polynomial.recurrence_tables import (
    CoefficientTables,
    column_name,
    is_header,
    read_columns,
    tables_from_columns,
    warn_of_unknown_columns,
)
from spectralgossip.polynomials.base import Steps
from spectralgossip.polynomials.coefficient_limits import CoefficientLimits
from spectralgossip.readers.text import read_text

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

RECURRENCES = "recurrences"
"""The attribute in which a dataset keeps the recurrences that it was made with, as JSON."""

_UNNAMED = "custom"
# Formulas are also read at this stride, up to n = 4·10⁹, where rounding shows in n(1 − c) as 1e-6.
# It is odd, so that the signs of (−1)ⁿ still alternate.
_FAR_STRIDE = 2**19 + 1
# What decoding an attribute that was damaged or edited can raise.
_ERRORS_OF_DAMAGE = (
    ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, zlib.error
)  # fmt: skip
# These lists never grow: a user's recurrence may bear the name of whatever is added later.
_ALGORITHM_NAME = re.compile(
    "shift-register|jacobi-gap|chebyshev|fitted(-exact)?|optimal|flows|push-sum|advection|pairwise"
    "|continuized(-epd)?|geographic|one-peer"
)
_BUILT_IN_NAME = re.compile(
    r"jacobi|simple|epd|epd_sinc|heat|symbol|n|alpha|beta|lattice|(v|xi)\d*"
)


@dataclass(frozen=True)
class Recurrence(PolynomialAlgorithm):
    """Your own iteration, x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1} − e_n W x_{n−1}.

    W x is one round of simple gossip, which is ω ∗ x on a lattice. Give the result to any study as
    ``recurrence``. The function `recurrence` makes one from formulas or from a table instead.

    Args:
        name: An identifier, which names the variables or the algorithm in a result.
        coefficients: A function ``coefficients(n, alpha)`` that returns (a_n, b_n, c_n) or
            (a_n, b_n, c_n, e_n) for n = 0, 1, …. A missing e_n is 0. They must have
            a_n + b_n − c_n − e_n = 1, which keeps the mass, and c_0 = e_0 = 0.

    Raises:
        InputError: If the name is no identifier or is that of a built-in variable, or if
            `coefficients` can't be called. The numbers are checked when a study asks for them.

    Example:
        >>> import spectralgossip as sg
        >>> def heavy_ball(n, alpha):
        ...     c = n / (n + 2 * alpha + 1)
        ...     return 1 + c, 0, c
        >>> ds = sg.simulate("line", 2, fields=[sg.Recurrence("ball", heavy_ball)])
        >>> ds.ball.squeeze().values.round(3).tolist()
        [0.333, 0.0, 0.333, 0.0, 0.333]
    """

    name: str
    coefficients: Callable[[int, float], Any]

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(
                f"a Recurrence's name must be an identifier such as 'my_iteration', "
                f"not {quoted(name)}."
            )
        if _BUILT_IN_NAME.fullmatch(name):
            raise InputError(f"{name!r} is a built-in variable: give the Recurrence another name.")
        if not callable(self.coefficients):
            raise InputError(
                f"the coefficients of {name!r} must be a function of (n, alpha) that returns "
                f"(a, b, c) or (a, b, c, e), not {quoted(self.coefficients)}."
            )

    @property
    def requirements(self) -> Requirements:  # type: ignore[override]
        uses_beta = isinstance(self.coefficients, Formulas) and self.coefficients.uses_beta
        return replace(PolynomialAlgorithm.requirements, uses_alpha=True, uses_beta=uses_beta)

    @property
    def label(self) -> str:
        return f"the recurrence {self.name}"

    @property
    def rounds(self) -> int | None:
        """How many rounds it has coefficients for, or None if there is no limit."""
        given = self.coefficients
        return given.rounds if isinstance(given, CoefficientTables) else None

    def steps(self, setting: Setting, count: int) -> Steps:
        given = self.coefficients
        if isinstance(given, Formulas):
            return given.steps(count, setting.alpha if given.uses_alpha else 0.0, setting.beta)
        if isinstance(given, CoefficientTables):
            return given.steps(count, setting.alpha if given.uses_alpha else 0.0)
        table, alpha, width = np.zeros((4, count)), float(setting.alpha), 3
        for n in range(count):
            numbers = _checked_round(self, n, alpha)
            table[: len(numbers), n], width = numbers, max(width, len(numbers))
        return Steps(*table[:width])

    def coefficient_limits(self, setting: Setting) -> CoefficientLimits:
        """Formulas may settle late, or leave their early limits. Their far rounds then decide."""
        near, given = super().coefficient_limits(setting), self.coefficients
        if isinstance(given, CoefficientTables):
            # An archive keeps a function as a long table for each α, which has all its digits.
            is_exact = given.uses_alpha and given.rounds >= ANALYSED_ROUNDS
            return CoefficientLimits(near.steps, is_table=not is_exact)
        if not isinstance(given, Formulas):
            return near
        rounds = _FAR_STRIDE * np.arange(float(len(near.steps.a)))
        try:
            table = given.at(rounds, setting.alpha if given.uses_alpha else 0.0, setting.beta)
        except InputError:
            table = np.full((3, len(rounds)), np.nan)
        far = CoefficientLimits(near.steps, far=Steps(*table), stride=_FAR_STRIDE)
        return near if near.equation.resembles(far.equation) else far

    def describe(self) -> dict[str, Any]:
        """Its name, with its formulas, the digest of its table, or the name of its function."""
        given = self.coefficients
        if isinstance(given, Formulas):
            return {"name": self.name, "formulas": str(given)}
        if isinstance(given, CoefficientTables):
            return {"name": self.name, "rounds": given.rounds, "sha256": given.digest()}
        return {"name": self.name, "function": getattr(given, "__qualname__", type(given).__name__)}


def _checked_round(recurrence: Recurrence, n: int, alpha: float) -> list[float]:
    """The a, b, c and any e that a user's function gives for round n."""

    def refusal(cause: str) -> InputError:
        where = f"at n = {n} and alpha = {alpha:g}"
        return InputError(f"the recurrence {recurrence.name!r}, {where}, {cause}.")

    try:
        returned = recurrence.coefficients(n, alpha)
    except (ArithmeticError, TypeError) as error:
        raise refusal(
            f"fails with {quoted(error, 120)}: coefficients(n, alpha) must be defined from n = 0"
        ) from error
    try:
        a, b, *earlier = map(float, returned)
    except (TypeError, ValueError):
        earlier = []
    if len(earlier) not in (1, 2):
        raise refusal(f"gives {quoted(returned)}: return three real numbers, or four with e")
    if not abs((mass := a + b - sum(earlier)) - 1) <= MASS_TOLERANCE:
        total = mass_formula(len(earlier) == 2)
        raise refusal(f"has {total} = {mass:.12g}: make it 1, so that the mass is kept")
    if n > 0:
        return [a, b, *earlier]
    for letter, value in zip("ce", earlier, strict=False):
        if abs(value) > MASS_TOLERANCE:
            raise refusal(f"has {letter} = {value:g}: make it 0, since no round comes before it")
    return [a, b, *[0.0] * len(earlier)]


RecurrenceLike: TypeAlias = Union[
    Recurrence, str, os.PathLike[str], Mapping[str, object], "pd.DataFrame", "xr.DataArray"
]
"""Whatever `recurrence` takes. A Dataset is a mapping."""


def recurrence(spec: RecurrenceLike) -> Recurrence:
    """Your own iteration x_{n+1} = a_n W x_n + b_n x_n − c_n x_{n−1} − e_n W x_{n−1}.

    You give a, and any of c and e, as formulas or a table. Then b is 1 − a + c + e, which keeps the
    mass. A missing e is 0, and so is a missing c, unless a and b fix it. Both are 0 at n = 0.

    Args:
        spec: Formulas, a table, or a dataset that was made with a recurrence. Formulas are text
            such as ``"mine: a = 1 + n/(n+3); c = n/(n+3)"``, or a file of it. They use ``n``,
            ``alpha``, ``beta``, numbers, ``+ - * / **``, ``sqrt``, ``exp`` and ``log``, and one may
            use another's letter. A table has a column ``n``, for n = 0, 1, …, and one for each
            coefficient. It is a file, a DataFrame, a mapping, or the result of `coefficients`.

    Returns:
        A `Recurrence`. One without a name takes that of its file, or else is called ``custom``.

    Raises:
        InputError: If the formulas or the table can't be read, if a coefficient is not finite, or
            if a given b does not keep the mass.

    Example:
        >>> mine = recurrence("mine: a = 1 + c; c = n/(n + 2*alpha + 1)")
        >>> mine.name, mine.coefficients(3, alpha=1)
        ('mine', (1.5, 0.0, 0.5))
        >>> recurrence("a = 1 + e; e = n/(n + 3)").coefficients(3, alpha=1)
        (1.5, 0.0, 0.0, 0.5)
    """
    if isinstance(spec, Recurrence):
        return spec
    if isinstance(spec, str) and re.search("[=\n]", spec) and not os.path.isfile(spec):  # noqa: PTH113 (never raises)
        return _from_text(spec, "the text of the recurrence", _UNNAMED)
    if isinstance(spec, str | os.PathLike):
        return _from_file(spec)
    if hasattr(spec, "coords"):
        return _from_dataset(spec)
    if isinstance(spec, Mapping) or hasattr(spec, "columns"):
        return _from_columns(spec)
    raise InputError(
        f"a recurrence must be a Recurrence(name, coefficients), text such as {EXAMPLE}, or a "
        f"table with the columns n, a and c, not {quoted(spec)}."
    )


def _from_file(spec: str | os.PathLike[str]) -> Recurrence:
    path = check_path(spec)
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise InputError(
            f"the recurrence {quoted(os.fspath(spec))} is neither a file nor formulas: check the "
            f"path, or write it like {EXAMPLE}."
        )
    if path.suffix.lower() in (".nc", ".zarr"):
        raise InputError(f"{quoted_path(path)} is an archive: give the dataset that load returns.")
    return _from_text(read_text(path), quoted_path(path), _free_name(path.name.split(".")[0]))


def _from_text(text: str, source: str, name: str) -> Recurrence:
    # A table's title may quote formulas, so its header decides.
    lines = (line for line in text[:10_000].splitlines() if not re.search("[=#]", line))
    has_header = any(is_header(re.split(r"""[\s,;|"']+""", line)) for line in lines)
    if not has_header and (has_equation(text) or ("=" in text and "\n" not in text.strip())):
        given_name, formulas = parse_formulas(text)
        return Recurrence(given_name or name, formulas)
    return _from_table(read_columns(text, source), source, name)


def _from_columns(table: Any) -> Recurrence:
    """From a DataFrame, or a mapping of columns or of formulas."""
    titles = list(getattr(table, "columns", table))
    columns = {column_name(title): table[title] for title in titles}
    for name in "nabce":
        if len(alike := [title for title in titles if column_name(title) == name]) > 1:
            raise InputError(f"the columns {quoted(alike)} of the table all name {name}: keep one.")
    if any(isinstance(columns.get(letter), str) for letter in "abce"):
        name = columns.pop("name", _UNNAMED)
        text = "; ".join(f"{letter} = {formula}" for letter, formula in columns.items())
        return Recurrence(name, parse_formulas(text)[1])
    if "n" not in columns and getattr(getattr(table, "index", None), "name", None) == "n":
        columns["n"] = table.index
    return _from_table(columns, "the table", _UNNAMED)


def _from_table(columns: Mapping[str, Any], source: str, name: str) -> Recurrence:
    """From columns of numbers. A table that `coefficients` made is named after its algorithm."""
    algorithms = set(map(str, np.ravel(columns.get("algorithm", [])))) - {""}
    if isinstance(columns.get("name"), str):
        name = columns["name"]
    elif len(algorithms) == 1:
        name = _free_name(*algorithms)
    tables = tables_from_columns(name, columns, source)
    warn_of_unknown_columns(columns, source)
    return Recurrence(name, tables)


def _free_name(text: str) -> str:
    """The name of a file or of an algorithm, as one that a recurrence may bear."""
    name = re.sub(r"\W+", "_", text)
    if not name.isidentifier():
        return _UNNAMED
    is_taken = _BUILT_IN_NAME.fullmatch(name) or _ALGORITHM_NAME.fullmatch(text)
    return f"{name}_table" if is_taken or keyword.iskeyword(name) else name


def _from_dataset(ds: Any) -> Recurrence:
    """From a result of `coefficients`, or else the recurrence that a dataset keeps."""
    variables = getattr(ds, "data_vars", None) or [getattr(ds, "name", None)]
    found = recurrences_in(ds)
    is_table = "a" in variables and bool({"b", "c", "e"} & {*variables})
    if is_table and ds.attrs.get("kind") in (None, "coefficients"):
        columns = {name: ds[name].values for name in ds.variables}
        table = _from_table(columns, "the dataset", _UNNAMED)
        # The formulas that made the table have no end, so they are preferred unless it was edited.
        origin, count = found.get(table.name), table.rounds or 0
        alpha, beta = (float(np.max(columns.get(key, 0))) for key in ("alpha", "beta"))
        setting = Setting(alpha, beta)
        if origin and origin.rounds is None:
            is_same = np.array_equal(origin.steps(setting, count), table.steps(setting, count))
            return origin if is_same else table
        return table
    selected = [*variables, *np.ravel(ds.coords.get("algorithm", []))]
    names = [name for name in found if name in selected] or list(found)
    if not names:
        raise InputError(
            "this dataset or variable records no recurrence: give the whole dataset, as a study "
            "with a recurrence returned it, or else the formulas."
        )
    if len(names) > 1:
        raise InputError(
            f"the dataset has the recurrences {quoted(names)}: choose one, as in "
            f"ds[[{names[0]!r}]] or ds.sel(algorithm={names[0]!r})."
        )
    return found[names[0]]


def recurrence_attributes(
    algorithms: Iterable[object], rounds: ArrayLike, alphas: ArrayLike | None
) -> dict[str, str]:
    """The attributes with which a dataset keeps the recurrences among `algorithms`.

    Formulas and tables are kept whole. A function is tabulated at each of `alphas`, up to the
    largest of `rounds`.

    >>> recurrence_attributes(["simple", recurrence("lazy: a = 1/2; c = 0")], [10, 20], [1.0])
    {'recurrences': '{"lazy": {"formulas": "a = 1 / 2; c = 0"}}'}
    """
    kept: dict[str, Any] = {}
    for each in algorithms:
        if not isinstance(each, Recurrence):
            continue
        given = each.coefficients
        if not isinstance(given, Formulas | CoefficientTables):
            count = int(np.max(rounds, initial=0))
            values = np.ravel(np.asarray(alphas, float)).tolist()
            given = CoefficientTables.of(
                each.name, {at: each.steps(Setting(at), count) for at in values}
            )
        kept[each.name] = (
            {"formulas": str(given)} if isinstance(given, Formulas) else {"tables": given.packed()}
        )
    return {RECURRENCES: json.dumps(kept)} if kept else {}


def recurrences_in(ds: xr.Dataset | xr.DataArray) -> dict[str, Recurrence]:
    """The recurrences that a dataset keeps, by name. A saved DataArray has them on its variable."""
    holders = [ds] if RECURRENCES in ds.attrs else getattr(ds, "data_vars", {}).values()
    try:
        return {
            name: _restored(name, entry)
            for holder in holders
            for name, entry in json.loads(holder.attrs.get(RECURRENCES, "{}")).items()
        }
    except _ERRORS_OF_DAMAGE as error:
        raise InputError(
            f"the attribute {RECURRENCES!r} is damaged ({quoted(str(error), 120)}): "
            "make the dataset again, or remove the attribute."
        ) from error


def may_hold(ds: xr.Dataset, algorithm: str) -> bool:
    """Whether this name in a dataset can mean the registered algorithm.

    Release 0.1.0 kept no recurrences and had no ``nesterov``, so there that name is a user's.
    """
    return algorithm != "nesterov" or ds.attrs.get("spectralgossip_version") != "0.1.0"


def _restored(name: str, entry: Mapping[str, Any]) -> Recurrence:
    if "formulas" in entry:
        return Recurrence(name, parse_formulas(entry["formulas"])[1])
    return Recurrence(name, CoefficientTables.unpacked(name, entry["tables"]))


def join_recurrences(first: Recurrence, second: Recurrence) -> Recurrence | None:
    """One recurrence that covers the rounds and α of two stored ones, or None if they differ."""
    one, other = first.coefficients, second.coefficients
    if isinstance(one, CoefficientTables) and isinstance(other, CoefficientTables):
        both = one.joined(other)
        return None if both is None else Recurrence(first.name, both)
    if isinstance(one, CoefficientTables):
        return join_recurrences(second, first)
    if not isinstance(other, CoefficientTables):
        return first if first == second else None
    if isinstance(one, Formulas) and (one.uses_beta or (one.uses_alpha and not other.uses_alpha)):
        return None
    for alpha, _ in other.by_alpha:
        steps = first.steps(Setting(alpha), other.rounds_at(alpha))
        if not other.joined(CoefficientTables.of(first.name, {alpha: steps})):
            return None
    return first
