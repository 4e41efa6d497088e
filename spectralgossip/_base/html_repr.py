"""What a notebook shows of one of our objects."""

from collections.abc import Mapping
from html import escape

_WIDEST_CELL = 300  # In characters: a few lines of a notebook.


def html_summary(title: str, facts: Mapping[str, object]) -> str:
    """A table with a row for each fact that is not None. Users' text stays text.

    >>> "a &lt; b" in html_summary("Network", {"name": "a < b"})
    True
    """
    rows = "".join(
        f'<tr><th>{_cell(name)}</th><td style="text-align: left">{_cell(fact)}</td></tr>'
        for name, fact in facts.items()
        if fact is not None
    )
    # These classes keep a notebook from typesetting what lies between dollar signs.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f'{opening}<tr><th colspan="2">{_cell(title)}</th></tr>{rows}</table>'


def _cell(value: object) -> str:
    text = str(value)
    return escape(text if len(text) <= _WIDEST_CELL else text[:_WIDEST_CELL] + "…")
