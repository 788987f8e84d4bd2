"""`make faults`: plant each fault in a copy of the package. A chapter's own assert must catch it.

``python -m tests.faults WORD`` plants only those with that word in their name.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from tests.project import copy_of_project, edit, environment

KERNEL, BOUNDS, PARTS = "fast/kernel.py", "method/bounds.py", "method/parts.py"

# A name, and then the chapter that must notice, the file, the right text and the wrong one.
FAULTS = {
    "the Huber loss is too steep": (
        "00", "method/losses.py", "return slope * (", "return 2 * slope * (",
    ),
    "KT has no imagined coin": ("01", PARTS, "self.coins = 1  #", "self.coins = 0  #"),
    "Phi has the wrong constant": ("01", BOUNDS, "np.log(24)", "np.log(42)"),
    "Prop. 2 takes the radius for the diameter": (
        "02", BOUNDS, "diameter = 2 * positive", "diameter = positive",
    ),
    "the pair counts its first coin twice": (
        "03", PARTS, "if self.direction.rounds:", "if True:",
    ),
    "a task's direction is not reset": (
        "04", KERNEL, "along, v[:], G[:] = 1.0, 0.0, 0.0, 0.0,", "along, G[:] = 1.0, 0.0, 0.0,",
    ),
    "the bias's clock restarts with each task": (
        "04", KERNEL, "clock = starts[min(t, rewind)]", "clock = starts[0]",
    ),
    "the averaged iterate is the last one": (
        "05", KERNEL, "j] += p * a + P * A", "j] = n * (p * a + P * A)",
    ),
    "Thm. 6's bound is halved": ("05", BOUNDS, "return total / (", "return total / (2 * "),
    "Thm. 8 drops the factor n": ("06", BOUNDS, "return length * aggr", "return aggr"),
    "Thm. 9 uses the last bias": ("06", "fast/learners.py", "rng.choice(biases)", "biases[-1]"),
    "Thm. 9 drops term B": ("06", BOUNDS, "within + float(lazy_price", "within + 0 * (lazy_price"),
    "vector KT has no imagined coin": (
        "adding", PARTS, "-self.wealth / self.coins", "-self.wealth / max(1, self.coins - 1)",
    ),
    "a coordinate forgets its size": (
        "adding", PARTS, "np.maximum(self.size, np.abs(row))", "np.abs(row)",
    ),
    "new tasks share one state": ("transfer", KERNEL, "kept if t >= rewind", "kept if t < 0"),
    "the ceiling forgets the overshoot": (
        "worst", "trial/ceilings.py", " + steps.sum() / 2", "",
    ),
}  # fmt: skip


def outcome(name):
    chapter, file, right, wrong = FAULTS[name]
    with tempfile.TemporaryDirectory() as folder:
        project = copy_of_project(Path(folder))
        edit(project / "pfmtl" / file, right, wrong)
        (path,) = (project / "chapters").glob(f"{chapter}*.ipynb")
        client = NotebookClient(nbformat.read(path, 4), extra_arguments=["--log-level=ERROR"])
        try:
            client.execute(cwd=path.parent, env=environment(project))
        except CellExecutionError as error:  # a crash is no check
            return "caught" if error.ename == "AssertionError" else error.ename
    return "missed"


if __name__ == "__main__":
    names = [name for name in FAULTS if all(word in name for word in sys.argv[1:])]
    failed = not names
    with ThreadPoolExecutor(2) as pool:
        for name, result in zip(names, pool.map(outcome, names), strict=True):
            print(f"{result:8} {name}", flush=True)
            failed |= result != "caught"
    sys.exit(failed)
