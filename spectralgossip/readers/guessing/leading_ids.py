"""Whether a table's first column is an id or a time, which stands before the ends of the edges.

The columns of the two ends have labels in common, while an id or a time has none with them. In a
star or a bipartite graph the ends have none in common either, and then their spelling must tell.

The thresholds on overlap and density are rules of thumb. Lower ones would take more weights for
nodes, and higher ones more ids. Unless `is_beyond_doubt` holds, the user is warned of the choice.
"""

import math
import re
from collections.abc import Sequence

from spectralgossip.readers.guessing.matrix_tables import is_counted
from spectralgossip.readers.guessing.table_layout import Row, looks_like_number

SAMPLE = 5000
"""The number of rows from which a table's layout is judged, so that a long one takes no longer."""

_DATE = re.compile(r"[0-9]+([-/:])[0-9]+\1?[0-9].*", re.DOTALL)
_UNIX_TIME = re.compile(r"(1[0-9]{9}|[89][0-9]{8})([0-9]{3})?")
_FRACTION = re.compile(r"[^.,]*[.,]0*[1-9][^.,]*")


def follows_id_or_time(sample: Sequence[Row]) -> bool:
    """Whether the second and third columns look like the ends, and the first does not."""
    if not _could_be_ends(sample):
        return False
    firsts, ends = [row[0] for row in sample], labels_in(sample, 1, 2)
    shared, before = overlap(sample, 1, 2), overlap(sample, 0, 1)
    is_apart, is_distinct = ends.isdisjoint(firsts), len(set(firsts)) == len(firsts)
    would_make_loops = is_counted(firsts) and any(row[0] == row[1] for row in sample)
    if len(set(firsts)) == 1:
        # A tag, as in "e 1 2", would pass for a hub that has some of its edges twice.
        return is_apart and shared > 0.25 and len(labels_in(sample, 1)) < len(sample)
    if shared and (would_make_loops or _starts_with_clock(sample) or _starts_with_layers(sample)):
        return True
    if is_counted(firsts) and _is_listed_in_order(sample):
        return True
    if not shared:
        has_classes = len({row[1:3] for row in sample}) < len(sample) and _has_classes(sample)
        is_timed = _starts_with_clock(sample) or _starts_with_times(sample) or has_classes
        is_odd = would_make_loops or _are_numbers(sample, 0) != _are_numbers(sample, 1)
        is_id = is_odd and is_distinct and len(sample) > 3 and is_simple(sample)
        return (is_timed or is_id) and _character_kinds(sample, 1) == _character_kinds(sample, 2)
    if not (is_distinct or before) and (not is_apart or _fills_range(labels_in(sample, 0, 1))):
        # These are the two sides of a bipartite graph, with weights that happen to be labels.
        return False
    is_ordered = is_distinct or _is_sorted(firsts)
    is_likely = is_apart or (is_ordered and len(sample) > len(ends))
    is_better = shared > max(2 * before, 0.1 if is_apart and is_ordered else 0.25)
    return _starts_with_times(sample) or (is_likely and is_better)


def follows_two_columns(sample: Sequence[Row]) -> bool:
    """Whether the ends are third and fourth, after a time and one more cell, such as its date."""
    rests = [row[1:] for row in sample]
    if not _could_be_ends(rests) or overlap(sample, 0, 1) or overlap(sample, 1, 2):
        return False
    timed = (rests, [(row[0], *row[2:]) for row in sample])
    is_timed = any(_starts_with_times(each) or _starts_with_clock(each) for each in timed)
    return is_timed and overlap(sample, 2, 3) > 0.25


def may_follow_id_or_time(sample: Sequence[Row]) -> bool:
    """Whether the first column may be an id or a time, by signs that only merit a warning."""
    if not _could_be_ends(sample) or len(labels_in(sample, 2)) < 3:
        return False
    firsts, seconds, thirds = (labels_in(sample, column) for column in range(3))
    is_id = len(firsts) == len(sample) and is_simple(sample)
    is_rising = _is_sorted([row[0] for row in sample])
    if len(firsts) < 2 or not firsts.isdisjoint(seconds) or not (is_id or is_rising):
        return False
    is_telling = is_id or _repeats_pairs(sample)
    if not all(map(_is_whole, firsts | seconds | thirds)):
        first, second, third = (_character_kinds(sample, column) for column in range(3))
        return first != second == third and (is_telling or second == {(True, True)})
    # Numbered nodes leave few gaps between them, or are serial numbers of one length.
    is_dense = _density(seconds | thirds) > max(4 * _density(firsts | seconds), 0.1)
    is_serial = len(set(map(len, seconds | thirds))) == 1 and len(min(seconds)) > 2
    is_far = _density(firsts) > 4 * _density(firsts | seconds)
    return (is_dense and is_telling) or (is_serial and is_far)


def is_beyond_doubt(sample: Sequence[Row]) -> bool:
    """Whether the first column is surely no end: by dates, classes, or numbers before words."""
    are_words = not any(map(looks_like_number, labels_in(sample, 1, 2)))
    is_numbered = _are_numbers(sample, 0) and are_words and overlap(sample, 1, 2) > 0
    return is_numbered or _has_classes(sample) or all(map(_DATE.fullmatch, labels_in(sample, 0)))


def _has_classes(sample: Sequence[Row]) -> bool:
    """Whether the rows are ``t i j Ci Cj``, in which each node has one class wherever it stands."""
    if any(len(row) != 5 for row in sample):
        return False
    classes = {(row[end], row[end + 2]) for row in sample for end in (1, 2)}
    is_shared = (
        len(labels_in(sample, 3, 4)) > 1 and overlap(sample, 1, 2) + overlap(sample, 3, 4) > 0
    )
    return is_shared and len(classes) == len(labels_in(sample, 1, 2))


def is_simple(sample: Sequence[Row]) -> bool:
    """Whether the second and third columns give no self-loop, and no edge twice."""
    pairs = {frozenset(row[1:3]) for row in sample}
    return len(pairs) == len(sample) and all(len(pair) == 2 for pair in pairs)


def labels_in(sample: Sequence[Row], *columns: int) -> set[str]:
    """The distinct cells of these columns."""
    return {row[column] for row in sample for column in columns if column < len(row)}


def overlap(sample: Sequence[Row], first: int, second: int) -> float:
    """The share of two columns' labels that are in both."""
    shared = labels_in(sample, first) & labels_in(sample, second)
    return len(shared) / max(1, len(labels_in(sample, first, second)))


def has_fractions(sample: Sequence[Row], *columns: int) -> bool:
    """Whether these columns have a number that is not whole. An IP address is none."""
    return any(map(_FRACTION.fullmatch, filter(looks_like_number, labels_in(sample, *columns))))


def _could_be_ends(sample: Sequence[Row]) -> bool:
    """Whether the second and third columns have no fractions, and at most 2% of self-loops."""
    if any(len(row) < 3 for row in sample) or has_fractions(sample, 1, 2):
        return False
    return 50 * sum(row[1] == row[2] for row in sample) <= len(sample)


def _repeats_pairs(sample: Sequence[Row]) -> bool:
    """Whether two rows agree in their first two cells, and not in the third."""
    return len({row[:2] for row in sample}) < len({row[:3] for row in sample})


def _is_sorted(cells: list[str]) -> bool:
    return cells == sorted(cells, key=lambda cell: (len(cell.partition(".")[0]), cell))


def _are_numbers(sample: Sequence[Row], column: int) -> bool:
    return all(map(looks_like_number, labels_in(sample, column)))


def _is_whole(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 20


def _density(labels: set[str]) -> float:
    """The share of the integers from the least label to the greatest that are labels."""
    numbers = list(map(int, labels))
    return len(numbers) / (max(numbers) - min(numbers) + 1)


def _fills_range(labels: set[str]) -> bool:
    return all(map(_is_whole, labels)) and _density(labels) == 1


def _character_kinds(sample: Sequence[Row], column: int) -> set[tuple[bool, bool]]:
    """Whether a column's labels have letters, and whether they have digits."""
    labels = labels_in(sample, column)
    return {(any(map(str.isalpha, label)), any(map(str.isdigit, label))) for label in labels}


def _is_listed_in_order(sample: Sequence[Row]) -> bool:
    """Whether the two columns number all their nodes, with the lower first as programs do."""
    if len(sample) < 6 or not (_fills_range(labels_in(sample, 1, 2)) and is_simple(sample)):
        return False
    return len(labels_in(sample, 1)) > 1 and all(int(row[1]) < int(row[2]) for row in sample)


def _starts_with_layers(sample: Sequence[Row]) -> bool:
    """Whether small steps or layers come first, which as ends would give loops and repeats."""
    if len(sample) < 6 or not _repeats_pairs(sample) or overlap(sample, 1, 2) <= 0.25:
        return False
    return any(row[0] == row[1] for row in sample) and all(row[1] != row[2] for row in sample)


def _starts_with_times(sample: Sequence[Row]) -> bool:
    """Whether the first column has dates, or rises in fractions or Unix times, unlike the next."""
    firsts, seconds = [row[0] for row in sample], labels_in(sample, 1)
    if all(map(_DATE.fullmatch, firsts)):
        return not any(map(_DATE.fullmatch, seconds))
    is_unix = all(map(_UNIX_TIME.fullmatch, firsts)) and all(len(each) < 8 for each in seconds)
    is_measured = all(map(looks_like_number, firsts)) and has_fractions(sample, 0)
    return (is_unix or is_measured) and _is_sorted(firsts) and len(labels_in(sample, 1, 2)) > 4


def _starts_with_clock(sample: Sequence[Row]) -> bool:
    """Whether the first column rises in ticks of ten or more, which the second does not keep to."""
    cells, labels = [row[0] for row in sample], labels_in(sample, 1)
    if not all(map(_is_whole, (*cells, *labels))) or len(labels_in(sample, 2)) < 3:
        return False
    times = list(map(int, cells))
    tick = math.gcd(*(time - times[0] for time in times))
    if tick < 10 or len(set(times)) < 4 or times != sorted(times):
        return False
    return 2 * sum((int(label) - times[0]) % tick > 0 for label in labels) > len(labels)
