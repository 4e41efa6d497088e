"""Text in pictures: escaping a user's words, fallback fonts, and the translation to TeX."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, Formatter, FuncFormatter

# The first two come with Matplotlib, and have every sign in our labels. The others are the usual
# fonts of Linux, macOS and Windows for Chinese, Japanese, Korean and other scripts.
_FALLBACK_FAMILIES = (
    "DejaVu Sans",
    "STIXGeneral",
    "Noto Sans CJK JP",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Malgun Gothic",
)
# A formula between dollar signs, or an escaped dollar sign.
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
    """Add fallback fonts to each text in `artist` whose own font lacks one of its letters.

    Where TeX sets the text, Greek letters and signs become TeX's commands instead.
    """
    for text in artist.findobj(Text):
        if text.get_usetex():
            text.set_text(_symbols_as_tex(text.get_text()))
        elif _lacks_letters(text):
            # Matplotlib would warn of each family that is not installed.
            installed = font_manager.get_font_names()
            fallbacks = [family for family in _FALLBACK_FAMILIES if family in installed]
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *fallbacks])))


def _lacks_letters(text: Text) -> bool:
    font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    return any(not (each.isascii() or font.get_char_index(ord(each))) for each in text.get_text())


@contextmanager
def texts_as_tex(figure: Artist) -> Iterator[None]:
    """Within the block, each text of `figure` is replaced by the TeX source that shows the same."""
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
    """Escape what TeX would misread in `text`, outside its formulas."""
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
    """The TeX for a sign, an index or a Greek letter, or None for any other character."""
    if letter in _SIGNS:
        return _SIGNS[letter]
    if mark := {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(letter).split(" ")[0]):
        return f"{{}}{mark}{{{unicodedata.normalize('NFKC', letter)}}}"
    bare, *accents = list(unicodedata.normalize("NFD", letter))
    if accents and (formula := _tex_formula(bare)):
        return _ACCENTS.get(accents[0], "") + f"{{{formula}}}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return "\\" + (name if greek[1] == "SMALL" else name.title())
    return None
