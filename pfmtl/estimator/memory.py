"""Refuse work that cannot fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

SMALL = 2**24  # floats. For fewer, asking the system would take longer than the work
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")  # which psutil does not see


def reserve(floats: int, tasks: int, columns: int) -> None:
    """Raise a MemoryError unless there is room for so many floats."""
    if floats < SMALL:
        return
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        free = min(free, int(CONTAINER_LIMIT.read_text()))
    with suppress(MemoryError):
        if 8 * floats <= free:
            np.empty(floats)  # fails under a limit on this process. It touches no page
            return
    raise MemoryError(
        f"this table, with {tasks:,} tasks and {columns:,} encoded columns, needs about "
        f"{8e-9 * floats:.1f} GB of memory, which is more than is free. Drop columns or merge rare "
        "categories. If it has many rows for each task, pass them to partial_fit in chunks."
    )
