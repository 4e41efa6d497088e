"""XML as a tree whose tags have no namespace. Entities are never expanded."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.limits import MAX_NESTING
from spectralgossip._base.resources import require_memory
from spectralgossip.readers.input_file import InputFile

_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_PROLOGUE = re.compile(r"\s*<(\?xml|!)")
_BYTES_PER_CHARACTER = 30
_CHUNK = 2**16


def has_root(source: InputFile, tag: str) -> bool:
    """Whether the file is XML, with this tag first or after a prologue."""
    if not re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*<", source.data):
        return False
    opening = source.data[: 10**5].replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    root = re.compile(rf"<(\w+:)?{tag}[\s>/]")
    return bool(root.search(opening) if _PROLOGUE.match(opening) else root.match(opening))


def parse_xml(source: InputFile) -> Element:
    """The root of the file's tree."""
    text = _declared_text(source).lstrip()
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError(
            f"{source.name} declares XML entities or attributes, which are never expanded: remove "
            "its DOCTYPE."
        )
    needed = _BYTES_PER_CHARACTER * len(text)
    require_memory(needed, f"reading {source.name}", "save it as an edge list")
    parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(("start", "end"))
    depth, start, size = 0, 0, _CHUNK
    while start < len(text):
        parser.feed(text[start : start + size])
        # The parser starts an unfinished tag again with each piece, so the pieces must grow.
        start, size = start + size, size + size // 4
        for event, element in parser.read_events():  # type: ignore[misc]
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise RecursionError
            if event == "end" and isinstance(element, Element):
                element.tag, root = element.tag.rpartition("}")[2], element
    parser.close()
    for _, element in parser.read_events():  # type: ignore[misc]
        if isinstance(element, Element):
            element.tag, root = element.tag.rpartition("}")[2], element
    return root


def _declared_text(source: InputFile) -> str:
    """The text in the encoding that it declares. Unicode is told by the content, as in any file."""
    declared = _ENCODING.match(source.data)
    encoding = declared[1].decode() if declared else "utf-8"
    if source.data.isascii() or re.match(r"utf|ucs|unicode|(us-)?ascii", encoding, re.IGNORECASE):
        return source.text
    try:
        text = source.data.decode(encoding)
    except (LookupError, UnicodeError):
        raise ValueError(f"it is not in the encoding {encoding} that it declares") from None
    if source.data.decode(errors="ignore").encode() == source.data:
        warn(
            f"{source.name} was read as {encoding}, which it declares, but it looks like UTF-8. If "
            "its labels are garbled, correct its first line."
        )
    return text
