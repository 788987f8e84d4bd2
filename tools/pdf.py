"""Typeset the book: ``python -m tools.pdf`` writes _build/pfmtl.pdf."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
RESULT = ROOT / "_build/pfmtl.pdf"
BUILD = ROOT / "_build/print"  # apart from the website's build, as the pages differ
LATEX = BUILD / "_build/latex"  # where Jupyter Book then writes pfmtl.tex

PROGRAMS = ["latexmk", "xelatex", "kpsewhich"]
TEX_FILES = [  # styles and fonts that a small installation of TeX lacks
    "fncychap.sty",
    "adjustbox.sty",
    "unicode-math.sty",
    "pzdr.tfm",
    "texgyrepagella-math.otf",
]

# In LaTeX's log: an error with the two lines after it, or a warning of a broken reference.
FAULT = r"(?m)^(?:!.*\n.*\n.*|LaTeX Warning: .*(?:reference|Reference) .*)"


def fails(*command: str, cwd: Path | None = None) -> bool:
    """Run a command without showing its output, and say whether it failed."""
    return subprocess.run(command, cwd=cwd, capture_output=True).returncode != 0


def require_latex() -> None:
    """Exit with advice on what to install, unless LaTeX has all that the book needs."""
    missing = [name for name in PROGRAMS if not shutil.which(name)]
    if not missing:
        missing = [name for name in TEX_FILES if fails("kpsewhich", name)]
    if missing:
        packages = (ROOT / "tools/latex-packages.txt").read_text("utf-8").strip()
        sys.exit(
            f"The PDF needs LaTeX, and these were not found: {', '.join(missing)}.\n"
            f"On Debian or Ubuntu, run:\n    sudo apt-get install {packages}\n"
            "On macOS install MacTeX, and on Windows TeX Live."
        )


def write_latex() -> None:
    """Have this Python's Jupyter Book write pfmtl.tex. Exit on any warning."""
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["--builder=latex", f"--path-output={BUILD}", "--warningiserror", "--keep-going"]
    if subprocess.call([*jupyter_book, "build", "-q", *options, ROOT]):
        sys.exit("The book did not build.")


def typeset() -> None:
    """Turn pfmtl.tex into a PDF beside it. Exit on an error or a broken reference."""
    options = ["-g", "-pdf", "-halt-on-error", "-interaction=batchmode"]
    failed = fails("latexmk", *options, "pfmtl.tex", cwd=LATEX)
    log = LATEX / "pfmtl.log"
    faults = re.findall(FAULT, log.read_text("utf-8", "replace"))
    if failed or faults:
        sys.exit("\n".join([*faults, f"LaTeX failed. Its log is {log}."]))


if __name__ == "__main__":
    require_latex()
    RESULT.unlink(missing_ok=True)  # a failed run must not leave an old PDF that looks new
    write_latex()
    typeset()
    shutil.copyfile(LATEX / "pfmtl.pdf", RESULT)
    print(f"The PDF is {RESULT}.")
