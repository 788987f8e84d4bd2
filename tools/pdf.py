"""Typeset the book: ``python -m tools.pdf`` writes _build/pfmtl.pdf."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
NEEDED = [
    "fncychap.sty",
    "adjustbox.sty",
    "unicode-math.sty",
    "pzdr.tfm",
    "texgyrepagella-math.otf",
]


def missing() -> list[str]:
    programs = [name for name in ("latexmk", "xelatex", "kpsewhich") if not shutil.which(name)]
    return programs or [
        name
        for name in NEEDED
        if subprocess.run(["kpsewhich", name], capture_output=True).returncode
    ]


def main() -> None:
    if absent := missing():
        packages = (ROOT / "tools" / "latex-packages.txt").read_text("utf-8").strip()
        sys.exit(
            f"The PDF needs LaTeX, and these were not found: {', '.join(absent)}.\n"
            f"On Debian or Ubuntu, run:\n    sudo apt-get install {packages}\n"
            "On macOS install MacTeX, and on Windows TeX Live."
        )
    work, result = ROOT / "_build" / "print", ROOT / "_build" / "pfmtl.pdf"
    result.unlink(missing_ok=True)
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    options = [
        "--builder",
        "latex",
        "--path-output",
        work,
        "--warningiserror",
        "--keep-going",
        "-q",
    ]
    if subprocess.call([*build, *options, ROOT]):
        sys.exit("The book did not build.")
    folder = work / "_build" / "latex"
    typeset = ["latexmk", "-g", "-pdf", "-halt-on-error", "-interaction=batchmode", "pfmtl.tex"]
    failed = subprocess.run(typeset, cwd=folder, capture_output=True).returncode
    log = (folder / "pfmtl.log").read_text("utf-8", "replace")
    faults = re.findall(r"^(?:!.*\n.*\n.*|LaTeX Warning: .*(?:reference|Reference) .*)", log, re.M)
    if failed or faults:
        sys.exit("\n".join([*faults, f"LaTeX failed. Its log is {folder / 'pfmtl.log'}."]))
    shutil.copyfile(folder / "pfmtl.pdf", result)
    print(f"The PDF is {result}.")


if __name__ == "__main__":
    main()
