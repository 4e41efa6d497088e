"""XML as a tree whose tags have no namespace. Entities are never expanded."""

import re
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from spectralgossip._base.errors import InputError, warn
from spectralgossip._base.limits import MAX_NESTING
from spectralgossip.readers.input_file import InputFile

# A declared encoding other than Unicode or ASCII. Editors change those without changing the line.
_LEGACY_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]{0,99}?encoding\s*=\s*["'](?!utf|ucs|unicode|(?:us-)?ascii)([\w.:-]{1,40})["']""",
    re.IGNORECASE,
)
_PROLOGUE = re.compile(r"\s*<(\?xml|!)")
_BYTES_PER_CHARACTER = 30  # A rough size of the tree, for a file of short tags.


def has_root(source: InputFile, tag: str) -> bool:
    """Whether the file is XML, with this tag first or after a prologue.

    Only the ASCII bytes are looked at, so that this holds in whichever encoding the file declares.
    """
    if not re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*<", source.data):
        return False
    opening = source.data[: 10**5].replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    root = re.compile(rf"<(\w+:)?{tag}[\s>/]")
    return bool(root.search(opening) if _PROLOGUE.match(opening) else root.match(opening))


def declared_encoding(source: InputFile) -> str | None:
    """The encoding, such as Shift_JIS, that an XML file declares and needs. None for Unicode."""
    declared = _LEGACY_ENCODING.match(source.data)
    return declared[1].decode() if declared and not source.data.isascii() else None


def parse_xml(source: InputFile) -> Element:
    """The root of the file's tree, with the namespaces removed from the tags."""
    text = _text(source).lstrip()
    source.require_memory(_BYTES_PER_CHARACTER * len(text))
    parser = DefusedXMLParser(target=TreeBuilder())  # Its default builder is slow pure Python.
    # An attribute's default is copied to each element, and so can fill the memory as entities do.
    parser.parser.AttlistDeclHandler = _forbid
    try:
        parser.feed(text)
    except DefusedXmlException:
        raise InputError(
            f"{source.name} declares XML entities or attributes, which are never expanded: remove "
            "its DOCTYPE."
        ) from None
    root = parser.close()
    level = [root]
    for _ in range(MAX_NESTING):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise RecursionError
    return root


def _forbid(*declaration: object) -> NoReturn:
    raise DefusedXmlException


def _text(source: InputFile) -> str:
    """The file's text. The parser can't be given the bytes, as it knows no multi-byte code page."""
    if (encoding := declared_encoding(source)) is None:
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
