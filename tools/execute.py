"""Run chapters side by side, and keep their outputs until something could have changed them."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import metadata, util
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from tools import drawn

TOOLS = Path(__file__).parent
TIMEOUT = 900  # seconds for a cell: ample for one core with nothing compiled


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()


def contents(paths: Iterable[Path]) -> str:
    files = sorted(p for p in paths if p.is_file() and "__pycache__" not in p.parts)
    return digest([(p.name, hashlib.sha256(p.read_bytes()).digest()) for p in files])


@cache
def kernel_variables() -> dict[str, str]:
    """Under these, figures are shown and recorded whatever the reader's own settings say."""
    home = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    return {
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "MATPLOTLIBRC": str(TOOLS / "matplotlibrc"),
        "PYTHONSTARTUP": str(TOOLS / "startup.py"),
        "IPYTHONDIR": home,
    }


def surroundings(root: Path) -> str:
    """A digest of all that a chapter's outputs depend on, besides its own code."""
    from pfmtl import downloads

    package = Path(util.find_spec("pfmtl").origin).parent
    beside = [  # such as a reader's own table or module
        path
        for path in (root / "chapters").rglob("*")
        if path.suffix not in (".ipynb", ".md") and "_static" not in path.parts
    ]
    return digest(
        contents([*package.rglob("*"), *beside]),
        contents(path for path in (root / "data").rglob("*") if path.suffix != ".md"),
        contents(downloads.folder() / name for name in downloads.SHA256),
        contents(TOOLS / name for name in ("drawn.py", "execute.py", "matplotlibrc", "startup.py")),
        sorted({f"{found.name} {found.version}" for found in metadata.distributions()}),
        sorted((k, v) for k, v in os.environ.items() if k.startswith("NUMBA_")),
        (sys.version, bool(os.environ.get("PFMTL_DATA"))),
    )


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def check_figures(notebook: NotebookNode, name: str) -> None:
    """A cell with an alternative text, or above a caption, must draw something."""
    for cell, below in zip(notebook.cells, [*notebook.cells[1:], None], strict=True):
        outputs = cell.get("outputs", [])
        records = drawn.figures(outputs)
        promised = "image" in cell.metadata.get("mystnb", {})
        promised |= bool(below) and "caption" in below.metadata.get("tags", [])
        live = any("application/vnd.plotly.v1+json" in o.get("data", {}) for o in outputs)
        faults = [drawn.emptiness(lines) for lines in records if lines is not None]
        faults += ["it is missing"] * (promised and not records and not live)
        if fault := next(filter(None, faults), None):
            raise ValueError(f"{name} has a bad figure: {fault}. Its cell is:\n{cell.source}")


def run(path: Path, key: str, store: Path) -> NotebookNode:
    """The notebook as it is on disk, with fresh outputs. Only a run that succeeded is kept."""
    notebook, kept = nbformat.read(path, 4), store / path.name
    key = digest(key, [(c.source, c.metadata.get("tags")) for c in code_cells(notebook)])
    done = nbformat.read(kept, 4) if kept.exists() else None
    if done is None or done.metadata.get("key") != key:
        print(f"Running {path.name}\n", end="", flush=True)
        client = NotebookClient(
            nbformat.read(path, 4),
            timeout=TIMEOUT,
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=["--log-level=ERROR", "--HistoryManager.enabled=False"],
        )
        start = time.perf_counter()
        done = client.execute(cwd=path.parent, env=os.environ | kernel_variables())
        done.metadata.update(key=key, seconds=time.perf_counter() - start)
        store.mkdir(parents=True, exist_ok=True)
        nbformat.write(done, kept.with_suffix(".part"))
        kept.with_suffix(".part").replace(kept)
    for cell, ran in zip(code_cells(notebook), code_cells(done), strict=True):
        cell.outputs, cell.execution_count = ran.outputs, ran.execution_count
    check_figures(notebook, path.name)
    notebook.metadata.seconds = done.metadata.seconds
    return notebook


def run_all(root: Path, paths: list[Path], key: str) -> list[NotebookNode]:
    """If one fails, the others still finish and are kept. Every failure is reported."""
    store = root / "_build" / "outputs"
    kernel_variables()  # once, before the threads
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        order = sorted(paths, key=lambda path: -path.stat().st_size)  # the long ones first, roughly
        jobs = {path: pool.submit(run, path, key, store / path.parent.name) for path in order}
    if faults := [
        f"{path.name}: {job.exception()}" for path, job in jobs.items() if job.exception()
    ]:
        raise ValueError("\n\n".join(faults))
    return [jobs[path].result() for path in paths]
