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
    copy.__dict__ = part.__dict__.copy()
    if kind is Pair:
        copy.magnitude = copy_of(part.magnitude)
        copy.direction = copy_of(part.direction)
    return copy


def all_or_nothing(change: Callable[[], None], model: Any, task: Hashable) -> None:
    """Make a change to the model's shared part and to one task. If it fails, put both back."""
    attributes = vars(model).copy()
    attributes["_shared"] = copy_of(model._shared)
    own = copy_of(model._parts[task]) if task in model._parts else None
    frozen = model._frozen.get(task)  # which `Lazy` replaces, and never changes
    try:
        change()
    except BaseException:
        vars(model).update(attributes)
        _put_back(model._parts, task, own)
        _put_back(model._frozen, task, frozen)
        raise


def _put_back(table: dict, task: Hashable, entry: Any) -> None:
    if entry is None:
        table.pop(task, None)
    else:
        table[task] = entry
