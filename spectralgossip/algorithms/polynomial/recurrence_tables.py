"""A recurrence's coefficients as numbers: from a user's table, or as a dataset stores them."""

import base64
import hashlib
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spectralgossip._base.arrays import Floats
from spectralgossip._base.errors import InputError, quoted, warn
from spectralgossip._base.limits import MAX_ROUNDS
from spectralgossip._base.resources import require_memory
from spectralgossip.algorithms.polynomial.formulas import MASS_TOLERANCE, mean_preserving_b
from spectralgossip.polynomials.base import Steps
from spectralgossip.readers.tables import parse_table

_BYTES_PER_ROUND = 3 * 8
# A table's b may be this far from 1 − a + c, since the three may be rounded to three decimals.
_ROUNDING_IN_A_TABLE = 2e-3
_COLUMNS = ("n", "a", "b", "c", "alpha")
# The titles that pandas and R give to a column of row numbers.
_ROW_NUMBERS = ("", "unnamed: 0")
_OTHER_TITLES = {"k": "n", "round": "n", "α": "alpha"}


@dataclass(frozen=True)
class CoefficientTables:
    """The (a, b, c) of each round as little-endian floats: for each α, or under None for all."""

    name: str = field(compare=False)
    by_alpha: tuple[tuple[float | None, bytes], ...]

    def __repr__(self) -> str:
        return f"<a table of {self.rounds:,} rounds>"

    def __call__(self, n: int, alpha: float) -> tuple[float, float, float]:
        a, b, c = self._first_rows(n + 1, alpha)[n].tolist()
        return a, b, c

    @classmethod
    def of(cls, name: str, steps: Mapping[float | None, Steps]) -> "CoefficientTables":
        """The tables of these coefficients."""
        # Adding 0.0 turns −0.0 into 0.0, so that equal tables have equal bytes.
        rows = {alpha: np.column_stack(each).astype("<f8") + 0.0 for alpha, each in steps.items()}
        return cls(name, tuple(sorted((alpha, each.tobytes()) for alpha, each in rows.items())))

    @property
    def uses_alpha(self) -> bool:
        """Whether they hold for certain α only."""
        return self.by_alpha[0][0] is not None

    @property
    def rounds(self) -> int:
        """The length of the shortest table."""
        return min(len(data) for _, data in self.by_alpha) // _BYTES_PER_ROUND

    def rounds_at(self, alpha: float | None) -> int:
        """The length of the table that is stored under this α."""
        return len(dict(self.by_alpha)[alpha]) // _BYTES_PER_ROUND

    def steps(self, count: int, alpha: float) -> Steps:
        """The coefficients of the first `count` rounds."""
        return Steps(*self._first_rows(count, alpha).T.copy())

    def _first_rows(self, count: int, alpha: float) -> Floats:
        # A network's own α comes from its eigenvalues, whose last digits vary between machines.
        known, data = min(self.by_alpha, key=lambda entry: abs((entry[0] or 0.0) - alpha))
        if known is not None and abs(known - alpha) > 1e-12 * abs(alpha):
            alphas = ", ".join(str(each) for each, _ in self.by_alpha[:8])
            raise InputError(
                f"the recurrence {self.name!r} has no coefficients for alpha = {alpha}: choose "
                f"one that it has ({alphas}), or give its formulas."
            )
        rows = _rows(data)
        if count > len(rows):
            raise InputError(
                f"the recurrence {self.name!r} has coefficients for {len(rows):,} rounds, and "
                f"{count:,} are needed: ask for fewer, or give a longer table or its formulas."
            )
        return rows[:count]

    def digest(self) -> str:
        """The SHA-256 of all that they hold."""
        digests = [(alpha, hashlib.sha256(data).hexdigest()) for alpha, data in self.by_alpha]
        return hashlib.sha256(repr(digests).encode()).hexdigest()

    def joined(self, other: "CoefficientTables") -> "CoefficientTables | None":
        """The longer table for each α, or None if the two disagree in a round that both have."""
        tables = dict(self.by_alpha)
        for alpha, data in other.by_alpha:
            for known, ours in self.by_alpha:
                if (alpha == known or None in (alpha, known)) and not _agree(ours, data):
                    return None
            tables[alpha] = max(tables.get(alpha, b""), data, key=len)
        if None in tables and len(tables) > 1:
            general = tables.pop(None)
            if len(general) >= max(map(len, tables.values())):
                return replace(self, by_alpha=((None, general),))
            tables = {alpha: max(data, general, key=len) for alpha, data in tables.items()}
        return replace(self, by_alpha=tuple(sorted(tables.items())))

    def packed(self) -> list[dict[str, Any]]:
        """The tables as plain data, for JSON."""
        return [
            {
                "alpha": alpha,
                "rounds": len(data) // _BYTES_PER_ROUND,
                "abc": base64.b64encode(zlib.compress(data, 1)).decode(),
            }
            for alpha, data in self.by_alpha
        ]

    @classmethod
    def unpacked(cls, name: str, entries: list[dict[str, Any]]) -> "CoefficientTables":
        """The inverse of `packed`. It raises ValueError for what `packed` can't have given."""
        if not entries or not all(0 <= entry["rounds"] <= MAX_ROUNDS + 1 for entry in entries):
            raise ValueError("a table's length is impossible")
        sizes = [entry["rounds"] * _BYTES_PER_ROUND for entry in entries]
        require_memory(3 * sum(sizes), f"the recurrence {name!r}", "give its formulas")
        tables = {}
        for entry, size in zip(entries, sizes, strict=True):
            stream = zlib.decompressobj()
            data = stream.decompress(base64.b64decode(entry["abc"], validate=True), size + 1)
            if len(data) != size or not stream.eof:
                raise ValueError("a table has the wrong length")
            a, b, c = _rows(data).T
            with np.errstate(all="ignore"):
                mass_error = abs(a + b - c - 1) / (1 + abs(a) + abs(c))
            if c[:1].any() or not (mass_error <= MASS_TOLERANCE).all():
                raise ValueError("a table does not keep the mass")
            alpha = None if entry["alpha"] is None else float(entry["alpha"])
            if alpha in tables or not np.isfinite(alpha or 0):
                raise ValueError("a table's alpha is impossible")
            tables[alpha] = data
        return cls(name, tuple(sorted(tables.items())))


def _rows(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8").reshape(-1, 3)


def _agree(first: bytes, second: bytes) -> bool:
    count = min(len(first), len(second)) // _BYTES_PER_ROUND
    return np.allclose(_rows(first)[:count], _rows(second)[:count], rtol=1e-12, atol=1e-14)


def column_name(title: object) -> str:
    """A column's title in its usual spelling, so that ``A_n`` is ``a``."""
    name = re.sub(r"^([abc])(_?[nk]|\([nk]\)|\[[nk]\])$", r"\1", str(title).strip().lower())
    return _OTHER_TITLES.get(name, name)


def is_header(titles: Iterable[object]) -> bool:
    """Whether these are the titles of a table of coefficients."""
    return {"a", "c"} <= set(map(column_name, titles))


def read_columns(text: str, source: str) -> dict[str, Any]:
    """The columns of a table in a file: numbers for those of a recurrence, and else text."""
    table = parse_table(text, source, is_header)
    titles = [column_name(title) for title in table.titles]
    if any(titles.count(title) != 1 for title in {"n", "a", "c", *titles} & set(_COLUMNS)):
        raise InputError(
            f"{source} has neither formulas nor a header that names n, a and c once each: "
            "give it the one or the other."
        )
    table.check_width(len(titles))
    # The first round has no use for c, so its cell may be blank.
    n, c = titles.index("n"), titles.index("c")
    for at, cells in enumerate(zip(table.cells(n), table.cells(c), strict=True)):
        if cells == ("0", ""):
            row = table.rows[at] + ("",) * len(titles)
            rows = list(table.rows)
            rows[at] = (*row[:c], "0", *row[c + 1 : len(titles)])
            table = replace(table, rows=rows)
    return {
        title: table.float_column(index, title) if title in _COLUMNS else table.cells(index)
        for index, title in enumerate(titles)
        if title in ("n", "a", "c") or any(table.cells(index))
    }


def warn_of_unknown_columns(columns: Mapping[str, Any], source: str) -> None:
    """Warn of ignored columns, since one may be a further term of the user's iteration."""
    known = {*_COLUMNS, *_ROW_NUMBERS}
    if "algorithm" in columns:
        known |= {"algorithm", "beta"}  # The labels of a table that `coefficients` has made.
    if isinstance(columns.get("name"), str):
        known.add("name")
    if unknown := [title for title in columns if title not in known]:
        warn(
            f"{source} has the columns {quoted(unknown)}, which are ignored, since a recurrence "
            "has only n, a, b, c and alpha: rename them, or remove them."
        )


def tables_from_columns(name: str, columns: Mapping[str, Any], source: str) -> CoefficientTables:
    """The tables in the columns n, a and c. A column of several α gives a table for each."""
    try:
        numbers = {key: np.asarray(columns[key], float) for key in _COLUMNS if key in columns}
        alphas = np.broadcast_to(numbers.pop("alpha", 0.0), numbers["n"].shape)
        shapes = {numbers[key].shape for key in ("n", "a", "c", *numbers)}
    except (KeyError, TypeError, ValueError, OverflowError):
        shapes = set()
    if len(shapes) != 1 or alphas.ndim != 1 or not alphas.size:
        raise InputError(f"{source} must have the columns n, a and c, with a number in each row.")
    if len(distinct := np.unique(alphas)) == 1:
        return CoefficientTables.of(name, {None: _checked_steps(numbers, source)})
    if not np.isfinite(distinct).all():
        raise InputError(f"{source} has a row without alpha: fill it in, or remove the column.")
    steps: dict[float | None, Steps] = {
        alpha: _checked_steps(
            {key: column[alphas == alpha] for key, column in numbers.items()},
            f"{source}, at alpha = {alpha:g},",
        )
        for alpha in distinct.tolist()
    }
    return CoefficientTables.of(name, steps)


def _first_true(mask: np.ndarray) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def _checked_steps(columns: Mapping[str, Floats], source: str) -> Steps:
    """One table's coefficients, in the order of n. A given b is checked against 1 − a + c."""
    order = np.argsort(columns["n"])
    n, a, given_c = (columns[key][order] for key in "nac")
    if (at := _first_true(n != np.arange(len(n)))) is not None:
        raise InputError(
            f"{source} has n = {n[at]:.15g} where n = {at} is due: give one row for each of "
            "n = 0, 1, 2, …"
        )
    c = np.where(n == 0, 0.0, given_c)
    with np.errstate(all="ignore"):
        b = mean_preserving_b(a, c)
    if (at := _first_true(~np.isfinite(b))) is not None:
        raise InputError(f"{source} lacks a finite a or c at n = {at}: fill it in.")
    if "b" not in columns:
        return Steps(a, b, c)
    given_b = columns["b"][order]
    # A first round that has a c takes x_{−1} to be x_0, and so its c counts against its b.
    mass_error = np.fmin(abs(given_b - b), abs(given_b - (given_c - c) - b))
    if (at := _first_true(~(mass_error <= _ROUNDING_IN_A_TABLE))) is not None:
        raise InputError(
            f"{source} has a + b - c = {a[at] + given_b[at] - c[at]:.12g} at n = {at}: make it 1, "
            "so that the mass is kept, or leave b out."
        )
    # A b that is right to rounding is kept, so that an exported table reads back bit for bit.
    is_exact = (abs(given_b - b) <= 1e-14) & (b != 0)
    return Steps(a, np.where(is_exact, given_b, b), c)
