"""Numba compilation, with a disk cache that cannot go stale."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable)

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def compiled(function: F) -> F:
    """Compile a function on first use, and keep the machine code on disk if that is possible.

    Numba would miss an edit to a function that this one calls from another file. It names its
    cache files after the function, so we lend the name a digest of the whole package.
    There is no fast-math: the arithmetic rounds in the same way on every processor.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", forceinline=True)(function)
    name = function.__qualname__
    function.__qualname__ = f"{name}_{_DIGEST}"
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile in every process
        dispatcher.enable_caching()
    function.__qualname__ = name
    return cast(F, dispatcher)
