"""A cache whose entries live only as long as the object that they were computed from."""

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")


def weak_cache(function: Callable[[_Key], _Result]) -> Callable[[_Key], _Result]:
    """Like `functools.cache` for a function of one object, which it does not keep alive.

    The result must not refer to that object, or neither is ever freed.
    """
    results: weakref.WeakKeyDictionary[_Key, _Result] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def cached(key: _Key) -> _Result:
        if key not in results:
            results[key] = function(key)
        return results[key]

    return cached
