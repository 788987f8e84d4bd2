"""Install the project outside the checkout, and use it as a reader would.

``python -m tests.install wheel`` or ``git``, with the Python that is to be tried. This runs pip,
which needs the network, so it is not one of pytest's tests. It takes the newest versions that
pyproject.toml allows, except that CI holds to requirements.txt.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tests.support.project import ROOT, readme_example
from tools.extension.website import with_address


def main(source, folder):
    venv.create(folder / "venv", with_pip=True)
    # No data files and no checkout in reach: the package must carry all that a chapter needs.
    variables = {k: v for k, v in os.environ.items() if k not in ("PFMTL_DATA", "PYTHONPATH")}
    variables["XDG_CACHE_HOME"] = str(folder / "cache")

    def run(program, *arguments):
        command = [
            folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / program,
            *arguments,
        ]
        subprocess.run(command, cwd=folder, env=variables, check=True)

    pins = ["-c", ROOT / "requirements.txt"] if os.environ.get("CI") else []
    notebook, address = (ROOT / "chapters" / "07_experiments.ipynb").read_text("utf-8"), ""
    if source == "wheel":
        run("pip", "wheel", "--quiet", "--no-deps", ROOT)
        wheel = next(folder.glob("pfmtl-*.whl")).as_uri()
        run("pip", "install", "--quiet", *pins, f"pfmtl @ {wheel}")
        run("python", "-c", readme_example())
        run("python", "-c", "from pfmtl import MultiTaskRegressor")
        run("pip", "install", "--quiet", *pins, f"pfmtl[book] @ {wheel}")
    else:  # as on Colab: a bare kernel, and a lone notebook that installs the package itself
        run("pip", "install", "--quiet", *pins, "ipykernel", "nbclient")
        address = ROOT.as_uri().replace("file://", "file://localhost")  # old pips need a host
        if pins:
            variables["PIP_CONSTRAINT"] = (ROOT / "requirements.txt").as_uri()
    (folder / "chapter.ipynb").write_text(with_address(notebook, address), "utf-8")
    run("jupyter-execute", "chapter.ipynb")
    run("python", "-c", readme_example())
    print(f"Python {sys.version.split()[0]}, from the {source}: the example and a chapter ran.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
