"""A change to a model happens whole, or not at all, even if Ctrl-C stops it."""

from collections.abc import Callable, Hashable
from copy import deepcopy
from typing import Any

from pfmtl.method.algorithms import FrozenBias
from pfmtl.method.parts import Pair

# The parts in these modules never change an array in place.
_SHALLOW = (Pair.__module__, FrozenBias.__module__)


def copy_of(part: Any) -> Any:
    """A copy that later updates of the part leave alone. `deepcopy` is ten times slower."""
    kind = type(part)
    if kind.__module__ not in _SHALLOW:
        return deepcopy(part)
    copy = object.__new__(kind)
    vars(copy).update(vars(part))
    if kind is Pair:
        copy.magnitude = copy_of(part.magnitude)
        copy.direction = copy_of(part.direction)
    return copy


def all_or_nothing(change: Callable[[], None], model: Any, task: Hashable) -> None:
    """Make a change to the model's shared part and to one task. If it fails, put both back."""
    attributes = vars(model) | {"_shared": copy_of(model._shared)}
    tables = model._parts, model._frozen
    entries = [{task: copy_of(table[task])} if task in table else {} for table in tables]
    try:
        change()
    except BaseException:
        vars(model).update(attributes)
        for table, entry in zip(tables, entries, strict=True):
            if not entry:
                table.pop(task, None)
            table.update(entry)
        raise
