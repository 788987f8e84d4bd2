"""`make bench`: speed and memory, as ratios measured in one run. It fails if a target is missed."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import numpy as np
import psutil
import vowpalwabbit
from river import linear_model

import pfmtl
from pfmtl import datasets, experiments
from tests import bench_streams, bench_tables, transcription
from tests.bench_limit import JOBS, grid_limit
from tests.measure import MISSED, fastest, peak_memory, report
from tests.plain import plain_loop
from tests.project import copy_of_project, edit, environment, make_book

WEALTHS = np.linspace(0.1, 100, 50)


def synthetic(count, length=25, dimension=10):
    rng = np.random.default_rng(0)
    return datasets.sample(rng, datasets.task_vectors(rng, count, dimension), length)


def speed(folder):
    tasks = synthetic(8000)
    long = synthetic(100, 2000)
    long_pairs = list(long)
    pairs, paper, rows = list(tasks), tasks[:400], len(tasks.y)
    with open(folder / "rows", "w") as file:
        for t, (X, y) in enumerate(tasks):
            for x, label in zip(X, y, strict=True):
                print(label, "|t", t, "|x", *(f"{j}:{v:.6f}" for j, v in enumerate(x)), file=file)

    def wabbit():  # the first call writes the cache, and the others read it
        options = f"-d {folder}/rows -c --coin -q tx --loss_function quantile --quiet"
        workspace = vowpalwabbit.Workspace(options)
        assert workspace.get_weighted_examples() == rows
        workspace.finish()

    for bettor in ("kt", "ons"):

        def grid(workers, bettor=bettor):
            return pfmtl.wealth_grid(paper, WEALTHS, WEALTHS, bettor, workers=workers)

        jobs = {
            "Vowpal Wabbit": (wabbit, rows),
            "NumPy": (
                lambda b=bettor: transcription.alg4(pairs[:80], 1, 1, 1, b, "absolute"),
                2000,
            ),
            "learner": (lambda b=bettor: pfmtl.aggressive(tasks, b), rows),
            "learner and packing": (lambda b=bettor: pfmtl.aggressive(pairs, b), rows),
            "plain loop": (
                lambda b=bettor: plain_loop(long.X, long.y, long.starts, b == "ons"),
                rows,
            ),
            "list of long tasks": (lambda b=bettor: pfmtl.aggressive(long_pairs, b), rows),
            "grid": (lambda: grid(1), 2500 * 10_000),
            "grid on all cores": (lambda: grid(-1), 2500 * 10_000),
            **JOBS,
        }
        times = fastest({name: job for name, (job, _) in jobs.items()})
        ns = {name: 1e9 * times[name] / steps for name, (_, steps) in jobs.items()}
        print(
            f"{bettor}, ns a step:", ", ".join(f"{name} {value:.2f}" for name, value in ns.items())
        )
        report("learner, times NumPy's speed", ns["NumPy"] / ns["learner"], 100)
        short = ns["learner and packing"]
        report("list of short tasks, times Vowpal Wabbit's", ns["Vowpal Wabbit"] / short, 10)
        plain = ns["plain loop"]
        report("list of long tasks, times the plain loop's", plain / ns["list of long tasks"], 1)
        print(f"  grid on one core, times the plain loop's: {plain / ns['grid']:.1f}")
        limit = grid_limit(bettor, ns)
        print(f"  the processor's limit: {limit:.1f} ns, or {plain / limit:.1f} times")
        report("grid on one core, times Vowpal Wabbit's", ns["Vowpal Wabbit"] / ns["grid"], 140)
        cores = joblib.cpu_count(only_physical_cores=True)
        report("grid on all cores, times one", ns["grid"] / ns["grid on all cores"], 0.7 * cores)
    print(f"Fig. 2 on all cores, seconds: {fastest({'': experiments.wealth_study}, 3)['']:.1f}")


def one_row():
    """There is no target: the objects are written to be read."""
    rows = [(t, x, y) for t, task in enumerate(synthetic(80)) for x, y in zip(*task, strict=True)]
    named = [(dict(enumerate(x.tolist())), float(y)) for _, x, y in rows]

    def ours():
        model = pfmtl.Aggressive(10)
        for t, x, y in rows:
            model.predict(x, t), model.learn(x, y, t)

    def river():
        model = linear_model.LinearRegression()
        for x, y in named:
            model.predict_one(x), model.learn_one(x, y)

    tasks = synthetic(80)
    jobs = {"Aggressive": ours, "River": river}
    jobs["aggressive(learner=Pair)"] = lambda: pfmtl.aggressive(tasks, learner=pfmtl.Pair)
    times = {name: 1e6 * taken / len(rows) for name, taken in fastest(jobs).items()}
    print("One row, microseconds:", ", ".join(f"{name} {t:.1f}" for name, t in times.items()))
    print(f"  Aggressive takes {times['Aggressive'] / times['River']:.0f} times River's time")


def scaling():
    print("Ten times the size, from a list of pairs (a fifth is allowed for the caches)")
    sizes = {"base": (2000,), "tasks": (20_000,), "rows": (2000, 250), "dimension": (2000, 25, 100)}
    data = {name: list(synthetic(*size)) for name, size in sizes.items()}
    jobs = {name: lambda pairs=pairs: pfmtl.aggressive(pairs) for name, pairs in data.items()}
    times, memory = fastest(jobs), {name: peak_memory(job) for name, job in jobs.items()}
    for name in list(sizes)[1:]:
        report(f"{name}: time", times[name] / times["base"], at_most=12)
        report(f"{name}: memory", memory[name] / memory["base"], at_most=12)


def memory_of(process):
    try:
        return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
    except psutil.NoSuchProcess:
        return 0


def cold_book(folder):
    print("The whole book, from cold caches")
    project = copy_of_project(folder / "book")
    variables = environment(project, MPLCONFIGDIR=str(folder / "matplotlib"))
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "-W", "-q", "."]
    start, peak = time.perf_counter(), 0
    build = psutil.Popen(command, cwd=project, env=variables, stdout=subprocess.DEVNULL)
    while build.poll() is None:
        peak = max(peak, memory_of(build))
        time.sleep(0.1)
    assert build.returncode == 0, "the build failed"
    cold = time.perf_counter() - start
    report("minutes", cold / 60, at_most=5)
    report("GB at the peak, all processes", peak / 1e9, at_most=1.5)
    shares = {}
    for path in sorted((project / "chapters").glob("*.ipynb")):
        edit(path, "from importlib.util import find_spec", "from importlib.util import  find_spec")
        start = time.perf_counter()
        assert not make_book(project, MPLCONFIGDIR=variables["MPLCONFIGDIR"]).returncode
        shares[path.stem] = (time.perf_counter() - start) / cold
    slowest = max(shares, key=shares.get)
    print(f"  a build after editing one chapter, median share: {np.median([*shares.values()]):.2f}")
    report(f"the same for the slowest, {slowest}", shares[slowest], at_most=0.2)
    script = "import pfmtl; pfmtl.aggressive([([[1.0]], [1.0])])"
    job = {"": lambda: subprocess.run([sys.executable, "-c", script], env=variables, check=True)}
    report("seconds to a new process's first result, once cached", fastest(job, 3)[""], at_most=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch))
        one_row()
        scaling()
        cold_book(Path(scratch))
        bench_streams.one_row(Path(scratch))
    bench_streams.accuracy()
    bench_tables.accuracy()
    bench_tables.speed()
    bench_tables.growth()
    sys.exit(f"Missed: {'; '.join(MISSED)}" if MISSED else 0)
