"""The argument ``fields``: a list of algorithms and continuum limits, mostly by name."""

from collections.abc import Iterable, Mapping

from spectralgossip._base.errors import InputError, quoted, unknown_name_error
from spectralgossip.algorithms import ALGORITHMS
from spectralgossip.algorithms.base import Algorithm
from spectralgossip.algorithms.polynomial.jacobi import JACOBI
from spectralgossip.engines.continuum_limits import ContinuumLimit
from spectralgossip.engines.evolution import Source
from spectralgossip.engines.fields import variable_name
from spectralgossip.engines.own_limit import with_own_limit

FieldsLike = str | Algorithm | Iterable[str | Algorithm]


def check_fields(
    fields: object, own: Algorithm | None, named: Mapping[str, Source]
) -> list[Source]:
    """The sources that `fields` lists, without repeats. Any algorithm is known beside the `named`.

    The call's `own` algorithm wins its name. If it is not listed, it takes Jacobi's place, or else
    comes last.

    >>> [each.name for each in check_fields("simple, jacobi", ALGORITHMS["chebyshev"], {})]
    ['simple', 'chebyshev']
    """
    if isinstance(fields, str):
        fields = map(str.strip, fields.split(","))
    known = {**named, own.name: own} if own else named
    given = fields if isinstance(fields, Iterable) else [fields]
    sources = [_source_of(each, known) for each in given]
    if own and own not in sources:
        sources = [*(own if source == JACOBI else source for source in sources), own]
    sources = with_own_limit(sources, own)
    by_name: dict[str, Source] = {}
    for source in sources:
        if by_name.setdefault(variable_name(source), source) != source:
            raise InputError(f"two recurrences are named {quoted(source.name)}: rename one.")
    if not by_name:
        raise InputError(f"fields is empty: choose among {', '.join(named)}.")
    return list(by_name.values())


def _source_of(field: object, known: Mapping[str, Source]) -> Source:
    if isinstance(field, Algorithm | ContinuumLimit):
        return field
    if isinstance(field, str) and field in known:
        return known[field]
    if isinstance(field, str) and (field in ALGORITHMS or field.replace("_", "-") in ALGORITHMS):
        return ALGORITHMS.find(field)
    raise unknown_name_error("field", field, known)
