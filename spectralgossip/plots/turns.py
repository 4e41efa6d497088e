"""Threads take turns to draw. Matplotlib has one set of settings, and one parser of formulas."""

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")

_lock = threading.RLock()


def in_turn(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Make `draw` wait until no other thread is in such a function."""

    @functools.wraps(draw)
    def draw_in_turn(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with _lock:
            return draw(*args, **kwargs)

    return draw_in_turn
