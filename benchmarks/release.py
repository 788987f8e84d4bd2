"""The learners' time, over their time in release b026850. Each runs in processes of its own."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import report
from tests.support.project import ROOT, python

RELEASE = "b026850"
SETUP = """
import sys, timeit, numpy as np, pfmtl
from pfmtl import datasets
tasks = datasets.sample(0, datasets.task_vectors(0, 8000))
long = datasets.sample(0, datasets.task_vectors(0, 100), 2000)
short_list, long_list = ([(X.copy(), y.copy()) for X, y in packed] for packed in (tasks, long))
paper, ids, wealths = tasks[:400], np.arange(8000).repeat(25), np.linspace(0.1, 100, 20)
for call in sys.argv[1:]:
    print(min(timeit.repeat(call, number=1, repeat=12, globals=globals())))
"""

# Each call, and the most that it may take. A list pays for being packed whole.
CALLS = {
    "aggressive(tasks)": 1,
    "aggressive(tasks,'ons')": 1,
    "aggressive(tasks,trace=True)": 1,
    "lazy(tasks)": 1,
    "fixed_bias(tasks,np.ones(10))": 1,
    "aggressive(tasks,learner=pfmtl.Coordinates)": 1,
    "add_up(tasks.X,tasks.y,ids,'all')": 1,
    "wealth_grid(paper,wealths,wealths,workers=1)": 1,
    "wealth_grid(paper,wealths,wealths,'ons',workers=1)": 1,
    "aggressive(short_list)": 1.35,
    "aggressive(long_list)": 1.35,
}


def compare():
    print(f"Time over that of {RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", ROOT, folder], check=True)
        subprocess.run(["git", "checkout", "-q", RELEASE], cwd=folder, check=True)
        calls = [f"pfmtl.{call}" for call in CALLS]
        turns = [[python(root, SETUP, *calls) for root in (Path(folder), ROOT)] for _ in range(8)]
    old, new = np.array(turns, float).min(axis=0)
    for (call, most), ratio in zip(CALLS.items(), new / old, strict=True):
        report(call, ratio, at_most=most)
