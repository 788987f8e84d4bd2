"""Make or update .venv: ``python tools/prepare.py``.

This runs before anything is installed, and perhaps on a Python that is too old. So it uses only
the standard library, and no recent syntax.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = "Scripts/python.exe" if os.name == "nt" else "bin/python"  # inside VENV


def require_supported_python(version: str) -> None:
    """Exit unless pyproject.toml allows this Python. `version` is its name in the message."""
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    limits = re.findall(r'requires-python = ">=3\.(\d+),<3\.(\d+)"', project)[0]
    oldest, too_new = map(int, limits)
    if not (3, oldest) <= sys.version_info < (3, too_new):
        sys.exit(
            f"This is Python {version}, and pfmtl needs 3.{oldest} to 3.{too_new - 1}. "
            f"Name one, as in `make book PYTHON=python3.{oldest + 1}`."
        )


def create_environment(version: str) -> None:
    """Make an empty .venv, unless there is one for this version of Python."""
    config = VENV / "pyvenv.cfg"
    if not (VENV / PYTHON).exists() or f"version = {version}\n" not in config.read_text("utf-8"):
        subprocess.run([sys.executable, "-m", "venv", "--clear", VENV], check=True)


def pip_install(*arguments: str) -> None:
    if subprocess.call([VENV / PYTHON, "-m", "pip", "install", "--quiet", *arguments], cwd=ROOT):
        sys.exit("pip failed, so .venv is not ready.")


def install_packages() -> None:
    """Install the pinned requirements and pfmtl, unless that was done since they last changed."""
    installed = VENV / "installed"  # the Makefile looks at this file's date too
    changed = max(os.path.getmtime(ROOT / name) for name in ("requirements.txt", "pyproject.toml"))
    if not installed.exists() or os.path.getmtime(installed) < changed:
        pip_install("-r", "requirements.txt")
        pip_install("--no-deps", "--no-build-isolation", "-e", ".")
        installed.touch()


def main() -> None:
    version = ".".join(map(str, sys.version_info[:3]))
    require_supported_python(version)
    create_environment(version)
    install_packages()


if __name__ == "__main__":
    main()
