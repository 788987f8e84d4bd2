"""Names that earlier releases offered, for the programs, saved chapters and pickles that use them.

Nothing current imports through this file. Add a line when you move a public name, and drop none.
"""

import sys
from importlib import abc, import_module, machinery
from pkgutil import resolve_name
from typing import Any

# An old module, and the module that it now is. Or, with a colon, an old name that the new module
# lacks, and what it now is. Such a name is added when its old module is first imported.
OLD_NAMES = {
    "pfmtl.adversaries": "pfmtl.trial.adversaries",
    "pfmtl.betting": "pfmtl.fast.betting",
    "pfmtl.betting:new_purse": "pfmtl.fast.betting:new_account",
    "pfmtl.bounds": "pfmtl.method.bounds",
    "pfmtl.ceilings": "pfmtl.trial.ceilings",
    "pfmtl.datasets": "pfmtl.study.datasets",
    "pfmtl.downloads": "pfmtl.study.downloads",
    "pfmtl.experiments": "pfmtl.study.experiments",
    "pfmtl.fast.parts": "pfmtl.fast.betting",
    "pfmtl.fast.parts:projected_subgradient": "pfmtl.fast.ball:projected_subgradient",
    "pfmtl.grid": "pfmtl.fast.grid",
    "pfmtl.learners": "pfmtl.fast.learners",
    "pfmtl.learners:learn": "pfmtl.fast.pairs:_learn",  # a chapter lists its source
    "pfmtl.learners:update_pair": "pfmtl.fast.ball:update_pair",
    "pfmtl.losses": "pfmtl.fast.losses",
    "pfmtl.page": "pfmtl.book.page",
    "pfmtl.peers": "pfmtl.study.peers",
    "pfmtl.plots": "pfmtl.book.plots",
    "pfmtl.regret": "pfmtl.trial.regret",
    "pfmtl.risk": "pfmtl.trial.risk",
    "pfmtl.sliders": "pfmtl.book.sliders",
    "pfmtl.studies": "pfmtl.study.studies",
    "pfmtl.subgradient": "pfmtl.fast.ball",
    "pfmtl.tasks": "pfmtl.fast.tasks",
    # Chapters list the source of these.
    "pfmtl.method.models:Aggressive._step": "pfmtl.method.algorithms:play_round",
    "pfmtl.method.models:Aggressive._share": "pfmtl.method.models:Model._shared_part",
    "pfmtl.method.models:Lazy._share": "pfmtl.method.algorithms:FrozenBias.update",
}


def _add_old_names(old_module: str, module: Any) -> None:
    for old, new in OLD_NAMES.items():
        if old.startswith(f"{old_module}:"):
            owner, _, name = old.partition(":")[2].rpartition(".")
            setattr(getattr(module, owner) if owner else module, name, resolve_name(new))


class _OldModules(abc.MetaPathFinder, abc.Loader):
    """Python asks this about a module only after it has found no such file."""

    def find_spec(self, name: str, path: object, target: object = None) -> Any:
        return machinery.ModuleSpec(name, self, origin=name) if name in OLD_NAMES else None

    def exec_module(self, placeholder: Any) -> None:
        old = placeholder.__name__
        sys.modules[old] = import_module(OLD_NAMES[old])
        _add_old_names(old, sys.modules[old])

    def get_code(self, name: str) -> Any:
        """What `python -m` runs."""
        script = f"import runpy; runpy.run_module({OLD_NAMES[name]!r}, run_name='__main__')"
        return compile(script, name, "exec")


def install() -> None:
    """Make the old names work."""
    sys.meta_path.append(_OldModules())
    _add_old_names("pfmtl.method.models", import_module("pfmtl.method.models"))
