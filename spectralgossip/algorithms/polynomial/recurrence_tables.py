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
from spectralgossip.algorithms.polynomial.formulas import (
    MASS_TOLERANCE,
    mass_formula,
    mean_preserving_b,
)
from spectralgossip.polynomials.base import Steps
from spectralgossip.readers.tables import parse_table

# A table's b may be this far from 1 − a + c + e, since all may be rounded to three decimals.
_ROUNDING_IN_A_TABLE = 2e-3
_COLUMNS = ("n", "a", "b", "c", "e", "alpha")
# The titles that pandas and R give to a column of row numbers.
_ROW_NUMBERS = ("", "unnamed: 0")
_OTHER_TITLES = {"k": "n", "round": "n", "α": "alpha"}


@dataclass(frozen=True)
class CoefficientTables:
    """The coefficients of each round as little-endian floats: for each α, or under None for all."""

    name: str = field(compare=False)
    by_alpha: tuple[tuple[float | None, bytes], ...]
    letters: str = "abc"
    """The coefficients that a round has: ``abc`` or ``abce``."""

    def __repr__(self) -> str:
        return f"<a table of {self.rounds:,} rounds>"

    def __call__(self, n: int, alpha: float) -> tuple[float, ...]:
        return tuple(self._first_rows(n + 1, alpha)[n].tolist())

    @classmethod
    def of(cls, name: str, steps: Mapping[float | None, Steps]) -> "CoefficientTables":
        """The tables of these coefficients."""
        letters = "abce" if any(each.has_e for each in steps.values()) else "abc"
        tables = []
        for alpha, each in steps.items():
            # Adding 0.0 turns −0.0 into 0.0, so that equal tables have equal bytes.
            rows = np.column_stack([getattr(each, letter) for letter in letters]) + 0.0
            tables.append((alpha, rows.astype("<f8").tobytes()))
        return cls(name, tuple(sorted(tables)), letters)

    @property
    def uses_alpha(self) -> bool:
        """Whether they hold for certain α only."""
        return self.by_alpha[0][0] is not None

    @property
    def rounds(self) -> int:
        """The length of the shortest table."""
        return min(len(self._rows(data)) for _, data in self.by_alpha)

    def rounds_at(self, alpha: float | None) -> int:
        """The length of the table that is stored under this α."""
        return len(self._rows(dict(self.by_alpha)[alpha]))

    def steps(self, count: int, alpha: float) -> Steps:
        """The coefficients of the first `count` rounds."""
        return Steps(*self._first_rows(count, alpha).T.copy())

    def _rows(self, data: bytes) -> Floats:
        return np.frombuffer(data, "<f8").reshape(-1, len(self.letters))

    def _with_e(self) -> "CoefficientTables":
        """The same tables, with a column e."""
        steps = {alpha: Steps(*self._rows(data).T) for alpha, data in self.by_alpha}
        return self.of(self.name, {at: Steps(x.a, x.b, x.c, x.e) for at, x in steps.items()})

    def _agree(self, first: bytes, second: bytes) -> bool:
        size = min(len(first), len(second))
        return np.allclose(self._rows(first[:size]), self._rows(second[:size]), 1e-12, 1e-14)

    def _first_rows(self, count: int, alpha: float) -> Floats:
        # A network's own α comes from its eigenvalues, whose last digits vary between machines.
        known, data = min(self.by_alpha, key=lambda entry: abs((entry[0] or 0.0) - alpha))
        if known is not None and abs(known - alpha) > 1e-12 * abs(alpha):
            alphas = ", ".join(str(each) for each, _ in self.by_alpha[:8])
            raise InputError(
                f"the recurrence {self.name!r} has no coefficients for alpha = {alpha}: choose "
                f"one that it has ({alphas}), or give its formulas."
            )
        rows = self._rows(data)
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
        if self.letters != other.letters:
            return self._with_e().joined(other._with_e())
        tables = dict(self.by_alpha)
        for alpha, data in other.by_alpha:
            for known, ours in self.by_alpha:
                if (alpha == known or None in (alpha, known)) and not self._agree(ours, data):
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
                "rounds": len(self._rows(data)),
                self.letters: base64.b64encode(zlib.compress(data, 1)).decode(),
            }
            for alpha, data in self.by_alpha
        ]

    @classmethod
    def unpacked(cls, name: str, entries: list[dict[str, Any]]) -> "CoefficientTables":
        """The inverse of `packed`. It raises ValueError for what `packed` can't have given."""
        if not entries or not all(0 <= entry["rounds"] <= MAX_ROUNDS + 1 for entry in entries):
            raise ValueError("a table's length is impossible")
        letters = "abce" if "abce" in entries[0] else "abc"
        sizes = [entry["rounds"] * 8 * len(letters) for entry in entries]
        require_memory(3 * sum(sizes), f"the recurrence {name!r}", "give its formulas")
        tables = {}
        for entry, size in zip(entries, sizes, strict=True):
            stream = zlib.decompressobj()
            data = stream.decompress(base64.b64decode(entry[letters], validate=True), size + 1)
            if len(data) != size or not stream.eof:
                raise ValueError("a table has the wrong length")
            a, b, *earlier = np.frombuffer(data, "<f8").reshape(-1, len(letters)).T
            with np.errstate(all="ignore"):
                mass_error = abs(a + b - sum(earlier) - 1) / (1 + abs(a) + sum(map(abs, earlier)))
            if (
                np.any([column[:1] for column in earlier])
                or not (mass_error <= MASS_TOLERANCE).all()
            ):
                raise ValueError("a table does not keep the mass")
            alpha = None if entry["alpha"] is None else float(entry["alpha"])
            if alpha in tables or not np.isfinite(alpha or 0):
                raise ValueError("a table's alpha is impossible")
            tables[alpha] = data
        return cls(name, tuple(sorted(tables.items())), letters)


def column_name(title: object) -> str:
    """A column's title in its usual spelling, so that ``A_n`` is ``a``."""
    name = re.sub(r"^([abce])(_?[nk]|\([nk]\)|\[[nk]\])$", r"\1", str(title).strip().lower())
    return _OTHER_TITLES.get(name, name)


def is_header(titles: Iterable[object]) -> bool:
    """Whether these are the titles of a table of coefficients."""
    names = set(map(column_name, titles))
    return {"a", "c"} <= names or {"n", "a"} <= names <= {*_COLUMNS, *_ROW_NUMBERS}


def read_columns(text: str, source: str) -> dict[str, Any]:
    """The columns of a table in a file: numbers for those of a recurrence, and else text."""
    table = parse_table(text, source, is_header)
    titles = [column_name(title) for title in table.titles]
    is_repeated = any(titles.count(title) > 1 for title in _COLUMNS)
    if is_repeated or "n" not in titles or not is_header(titles):
        raise InputError(
            f"{source} has neither formulas nor a header that names n, a and c once each: "
            "give it the one or the other."
        )
    table.check_width(len(titles))
    filled = {title for index, title in enumerate(titles) if any(table.cells(index))}
    filled |= {"n", "a", "c"}
    # The first round has no use for c or e, so their cells may be blank.
    rows = list(table.rows)
    for at, n in enumerate(table.cells(titles.index("n"))):
        if n == "0":
            cells = zip(titles, rows[at] + ("",) * len(titles), strict=False)
            rows[at] = tuple(cell or ("0" if title in ("c", "e") else "") for title, cell in cells)
    table = replace(table, rows=rows)
    return {
        title: table.float_column(index, title) if title in _COLUMNS else table.cells(index)
        for index, title in enumerate(titles)
        if title in filled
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
            "has only n, a, b, c, e and alpha: rename them, or remove them."
        )


def tables_from_columns(name: str, columns: Mapping[str, Any], source: str) -> CoefficientTables:
    """The tables in these columns. A column of several α gives a table for each."""
    try:
        numbers = {key: np.asarray(columns[key], float) for key in _COLUMNS if key in columns}
        alphas = np.broadcast_to(numbers.pop("alpha", 0.0), numbers["n"].shape)
        shapes = {numbers[key].shape for key in ("n", "a", *numbers)}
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
    """One table's coefficients, in the order of n. A given b fixes a missing c, or is checked."""
    order, zeros = np.argsort(columns["n"]), np.zeros_like(columns["n"])
    n, a, given_b, given_c, given_e = (columns.get(key, zeros)[order] for key in "nabce")
    if (at := _first_true(n != np.arange(len(n)))) is not None:
        raise InputError(
            f"{source} has n = {n[at]:.15g} where n = {at} is due: give one row for each of "
            "n = 0, 1, 2, …"
        )
    has_e = "e" in columns
    with np.errstate(all="ignore"):
        if "b" in columns and "c" not in columns:
            given_c = a + given_b - 1 - np.nan_to_num(given_e)
        c, e = np.where(n == 0, 0.0, [given_c, given_e])
        b = mean_preserving_b(a, c, e)
    if (at := _first_true(~np.isfinite(b))) is not None:
        letters = " or ".join(letter for letter in "ace" if letter in columns)
        letters += " or b" if "b" in columns and "c" not in columns else ""
        raise InputError(f"{source} lacks a finite {letters} at n = {at}: fill it in.")
    if "b" in columns:
        # A first round that has a c or an e takes x_{−1} to be x_0, so they count against its b.
        mass_error = np.fmin(abs(given_b - b), abs(given_b - (given_c - c) - (given_e - e) - b))
        if (at := _first_true(~(mass_error <= _ROUNDING_IN_A_TABLE))) is not None:
            raise InputError(
                f"{source} has {mass_formula(has_e)} = {a[at] + given_b[at] - c[at] - e[at]:.12g} "
                f"at n = {at}: make it 1, so that the mass is kept, or leave b out."
            )
        # A b that is right to rounding is kept, so that an exported table reads back bit for bit.
        b = np.where((abs(given_b - b) <= 1e-14) & (b != 0), given_b, b)
    return Steps(a, b, c, e if has_e else None)
