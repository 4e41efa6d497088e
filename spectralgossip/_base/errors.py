"""The error for bad input, and the warning for doubtful input."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """Bad input, or a request that can't be met, such as one that does not fit in memory.

    Every call of this package raises it for what the caller can put right. It is a `ValueError`.
    Its message is one line that names the cause and the remedy. A command prints that line, and
    exits with the status 2.

    Example:
        >>> import spectralgossip as sg
        >>> try:
        ...     sg.lattice("triangualr")
        ... except sg.InputError as error:
        ...     print("triangular" in str(error))
        True
    """


class GossipWarning(UserWarning):
    """Doubtful input, or a result that needs care. The calculation goes on.

    It is issued for weights that were rounded, a fit that found nothing, values that differ from
    their digests, and the like. It is a `UserWarning`, so Python's `warnings` can silence it or
    turn it into an error.

    Example:
        >>> import warnings
        >>> import spectralgossip as sg
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     rounded = sg.lattice({-1: 0.333, 0: 0.333, 1: 0.333})
        >>> caught[0].category is sg.GossipWarning
        True
    """


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


class _MatchesSilencedCategories(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _silenced.get())


class _Silenced(Warning, metaclass=_MatchesSilencedCategories):
    """In a warnings filter, it matches whatever categories the current thread has silenced."""


@contextmanager
def silencing(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore the block's warnings of this `category`, while other threads' are still heard.

    `warnings.catch_warnings` would silence every thread, and for good if two such blocks overlap.
    """
    if not warnings.filters or warnings.filters[0][2] is not _Silenced:
        warnings.simplefilter("ignore", _Silenced)
    token = _silenced.set((*_silenced.get(), category))
    try:
        yield
    finally:
        _silenced.reset(token)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """In the block, `warn` adds its message to the list that this gives, and issues nothing."""
    token = _collected.set(messages := list[str]())
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Issue a `GossipWarning` that points at the caller's own line, outside this package."""
    if issubclass(GossipWarning, _silenced.get()):
        return
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("spectralgossip."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GossipWarning, stacklevel=level)


def quoted(value: object, width: int = 60) -> str:
    """A user's value as it stands in a message: on one line, and cut if it is long."""
    text = " ".join(repr(value).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def unknown_name_error(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), choices, n=1)
    lead = f"did you mean {nearest[0]!r}? The" if nearest else "the"
    return InputError(f"unknown {what} {quoted(name)}: {lead} choices are {', '.join(choices)}.")
