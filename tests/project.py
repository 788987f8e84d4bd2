"""Scratch copies of the project, for the tests and benchmarks that build or change it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def copy_of_project(target):
    """The book and the package, with no cache of any kind."""
    for folder in ("pfmtl", "chapters", "data", "tools"):
        junk = shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints")
        shutil.copytree(ROOT / folder, target / folder, ignore=junk)
    for name in ("_config.yml", "_toc.yml", "Makefile"):
        shutil.copy(ROOT / name, target)
    return target


def environment(project, **extra):
    """Variables under which Python imports that copy of the package."""
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return inherited | {"PYTHONPATH": str(project)} | extra


def python(project, script, *arguments, **variables):
    """Run a script in a new process on that copy of the package. Return the words it prints."""
    command, variables = (
        [sys.executable, "-c", script, *arguments],
        environment(project, **variables),
    )
    return subprocess.check_output(command, cwd=project, env=variables, text=True).split()


def make_book(project):
    """Run `make book` in a copy, with this Python's packages in place of a new .venv."""
    command = ["make", "book", "READY=", f"BIN={Path(sys.executable).parent}"]
    return subprocess.run(
        command, cwd=project, env=environment(project), capture_output=True, encoding="utf-8"
    )


def readme_example():
    return re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
