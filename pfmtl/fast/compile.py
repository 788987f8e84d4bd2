"""Numba compilation, with a disk cache that cannot go stale."""

import contextlib
import hashlib
from collections.abc import Callable
from types import CodeType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

F = TypeVar("F", bound=Callable)


def _describe(value: Any, names: dict[str, Any]) -> Any:
    """Everything that machine code depends on: bytecode, constants, and the functions called."""
    if hasattr(value, "py_func"):
        now = _describe(value.py_func.__code__, value.py_func.__globals__)
        # After a reload, a function may hold code from when its names meant something else.
        first = vars(value).setdefault("_described", now)
        return now, value.py_func.__defaults__, value.targetoptions, first == now or first
    if isinstance(value, CodeType):
        used = [*value.co_consts, *(names.get(name) for name in value.co_names)]
        return value.co_code, value.co_names, [_describe(item, names) for item in used]
    return getattr(value, "_fields", None), repr(value)


class _Cache(FunctionCache):
    """Numba dates its cache by one file, so it misses an edit to another, and a reload. This names
    each entry after the code in memory. With a file for each, processes cannot mix them up."""

    dispatcher: Any

    def _index_key(self, signature: Any, codegen: Any) -> str:
        whole = signature, codegen.magic_tuple(), _describe(self.dispatcher, {})
        key = hashlib.sha256(repr(whole).encode()).hexdigest()[:16]
        name = f"{self._impl.filename_base}-{key}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, 0)
        return key


def compiled(function: F) -> F:
    """Compile a function on first use, and keep the machine code on disk if that is possible."""
    # No fast-math, so the arithmetic rounds in the same way on every processor.
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy", forceinline=True)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT=1
        with contextlib.suppress(RuntimeError):  # nowhere to write: compile in every process
            dispatcher._cache = _Cache(function)
            dispatcher._cache.dispatcher = dispatcher
    return cast(F, dispatcher)
