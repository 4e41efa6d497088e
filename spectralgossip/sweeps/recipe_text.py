"""Parsing a recipe's TOML, which may have come through a word processor or a Markdown page."""

import itertools
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip._base.numbers import TO_ASCII

_OTHER_NAMES = {
    "lattices": "lattice",
    "α": "alpha",
    "alphas": "alpha",
    "β": "beta",
    "betas": "beta",
    "studies": "study",
    "recurrences": "recurrence",
    "outputs": "output",
    "author": "authors",
    "license": "licence",
}
# A recipe needs about four levels. `tomllib` recurses on each, and would overflow the stack.
_MAX_NESTING = 16
# A string that is never closed ends with its line or with the text, so nothing is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\[\s\S]|[^"\\]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:\\.|[^"\\\n])*+"?'
    r"|'[^'\n]*+'?|#.*"
)
_TOO_MANY_DOTS = re.compile(rf"(?:\.[\w \t-]*+){{{_MAX_NESTING}}}")
_TOO_DEEP = f"its keys, tables or lists are nested too deeply: use at most {_MAX_NESTING} levels."
# A string or a comment, which is kept; text in typographic quotes; or another non-ASCII character.
_TOKEN = re.compile(
    f"(?P<kept>{_STRING_OR_COMMENT.pattern})"
    r"|[“„«](?P<text>[^“”»\n]{0,1000})[”“»]|[‘](?P<literal>[^’\n]{0,1000})’|[^\x00-\x7f]"
)
_FENCES = re.compile(r"\A\s*```\w*$|^```\s*\Z", re.MULTILINE)
_UNQUOTED_WORD = re.compile(r"=[^\"'#]*(?:[/:]|\b(?!true\b|false\b)[A-Za-z])")


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in `text`. Outside strings, typographic minus signs, spaces and quotes count too.

    The fences of a Markdown code block around it are passed over.

    >>> parse_toml("beta = −0.5\\nlattice = “line”")
    {'beta': -0.5, 'lattice': 'line'}
    """
    plain = _TOKEN.sub(_in_ascii, _FENCES.sub("", text))
    if _looks_too_deep(plain):
        raise InputError(_TOO_DEEP)
    try:
        tables = tomllib.loads(plain)
    except ValueError as error:
        raise InputError(f"it is not valid TOML ({error}): {_remedy(error, plain)}.") from None
    # Headers, dots and brackets may each stay within the limit, and together pass it.
    level: list[Any] = [tables]
    for _ in range(_MAX_NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
    return tables


def with_known_keys(
    table: Mapping[str, Any],
    keys: Collection[str],
    further_keys: Callable[[], Iterable[str]] = tuple,
) -> dict[str, Any]:
    """`table`, with each key in its one spelling. An unknown key is refused.

    `further_keys` lists the known keys that are slow to find. It is asked only for a key that is
    not among `keys`.

    >>> with_known_keys({"Lattices": "line", "License": "MIT"}, ["lattice", "licence"])
    {'lattice': 'line', 'licence': 'MIT'}
    """
    known: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_")
        key = _OTHER_NAMES.get(key, key)
        if key not in keys and key not in further_keys():
            raise unknown_name_error("key", written, dict.fromkeys([*further_keys(), *keys]))
        if key in known:
            raise InputError(f"the key {quoted(key)} is given twice: keep one.")
        known[key] = value
    return known


def _looks_too_deep(text: str) -> bool:
    """Whether one key or one value passes the limit. Parsing a long key takes gigabytes."""
    bare = _STRING_OR_COMMENT.sub("_", text)
    depths = itertools.accumulate(1 if sign in "[{" else -1 for sign in re.findall(r"[][{}]", bare))
    return bool(_TOO_MANY_DOTS.search(bare)) or max(depths, default=0) > _MAX_NESTING


def _in_ascii(token: re.Match[str]) -> str:
    """A match of `_TOKEN`, as TOML would have it."""
    if token["kept"] is not None:
        return token[0]
    if (text := token["text"] or token["literal"]) is not None:
        return f"'{text}'" if "'" not in text else f'"{text}"'
    if token[0].isspace():
        return " "
    return {"α": "alpha", "β": "beta"}.get(token[0], token[0].translate(TO_ASCII))


def _remedy(error: ValueError, text: str) -> str:
    """What to change in the line that `tomllib` refused."""
    number = re.search(r"at line (\d+)", str(error))
    line = text.rstrip().split("\n")[-1] if not number else text.split("\n")[int(number[1]) - 1]
    if "\\" in line:
        return f"in {quoted(line)}, write paths with / in place of \\"
    if _UNQUOTED_WORD.search(line[:1000]):
        return f'in {quoted(line)}, put names, fractions and ranges in quotes, like "3/4"'
    return f"correct {quoted(line)}"
