"""Text that draws whatever the font, and that TeX can set."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, Formatter, FuncFormatter

_BUNDLED_FONTS = ("DejaVu Sans", "STIXGeneral")
_FORMULA = re.compile(r"((?<!\\)\$.*?(?<!\\)\$|\\\$)")
_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}"}
)
_SIGNS = {"−": "-", "∗": "*", "×": r"\times", "√": r"\surd", "…": r"\ldots", "ς": r"\varsigma"}
# TeX has no command for the Greek letters that look like Latin ones.
_SIGNS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ACCENTS = {"\u0300": r"\grave", "\u0301": r"\acute", "\u0304": r"\bar", "\u0308": r"\ddot"}


def escape_text(text: object, width: int = 60) -> str:
    """A user's text, cut to `width`, so that neither Matplotlib nor TeX takes it for a formula.

    >>> print(escape_text("from $1 to $2"))
    from \\$1 to \\$2
    """
    text = str(text)
    text = text if len(text) <= width else text[: width - 1] + "…"
    return text.translate(_ESCAPES) if rcParams["text.usetex"] else text.replace("$", r"\$")


def use_fallback_fonts(artist: Artist) -> None:
    """Let the texts in `artist` borrow letters that their font lacks, or spell them in TeX."""
    for text in artist.findobj(Text):
        if text.get_text().isascii():
            continue
        if text.get_usetex():
            text.set_text(_symbols_as_tex(text.get_text()))
            continue
        has = _letters_in(font_manager.findfont(text.get_fontproperties()))
        lenders = [_lender_of(each) for each in text.get_text() if ord(each) not in has]
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, lenders)])))


@cache
def _letters_in(font: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font).get_charmap()) | {ord("\n")}


@cache
def _lender_of(letter: str) -> str | None:
    """An installed family that has `letter`. Those that come with Matplotlib are tried first."""
    fonts = [font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    for font in sorted(fonts, key=lambda font: (font.name not in _BUNDLED_FONTS, font.name)):
        if font.style == "normal" and ord(letter) in _letters_in(font.fname):
            return font.name
    return None


@contextmanager
def texts_as_tex(figure: Artist) -> Iterator[None]:
    """Within the block, the texts of `figure` are TeX for what they otherwise show."""
    with ExitStack() as undo:
        for text in set(figure.findobj(Text)):
            if not text.get_usetex():
                undo.callback(text.set_text, text.get_text())
                text.set_text(_as_tex(text.get_text()))
        for axis in {axis.major: axis for axis in figure.findobj(Axis)}.values():
            # Names along an axis are written afresh whenever it is drawn.
            names = axis.get_major_formatter()
            if isinstance(names, FixedFormatter | FuncFormatter) and not rcParams["text.usetex"]:
                undo.callback(axis.set_major_formatter, names)
                axis.set_major_formatter(FuncFormatter(partial(_name_in_tex, names)))
        yield


def _name_in_tex(names: Formatter | Callable[..., str], value: float, place: int | None) -> str:
    return _as_tex(str(names(value, place)))


def _as_tex(text: str) -> str:
    parts = _FORMULA.split(text)
    parts[::2] = [part.translate(_ESCAPES) for part in parts[::2]]
    # Matplotlib would strip the backslash from a dollar sign before TeX sees it.
    return _symbols_as_tex("".join(parts).replace(r"\$", r"\textdollar{}"))


def _symbols_as_tex(text: str) -> str:
    """`text` with commands for its Greek letters, signs and indices. TeX reads accents itself."""
    return "".join(
        rf"\ensuremath{{{formula}}}" if (formula := _tex_formula(each)) else each for each in text
    )


def _tex_formula(letter: str) -> str | None:
    if letter in _SIGNS:
        return _SIGNS[letter]
    if mark := {"<sub>": "_", "<supe": "^"}.get(unicodedata.decomposition(letter)[:5]):
        return f"{{}}{mark}{{{unicodedata.normalize('NFKC', letter)}}}"
    bare, *accents = list(unicodedata.normalize("NFD", letter))
    if accents and (formula := _tex_formula(bare)):
        return _ACCENTS.get(accents[0], "") + f"{{{formula}}}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return "\\" + (name if greek[1] == "SMALL" else name.title())
    return None
