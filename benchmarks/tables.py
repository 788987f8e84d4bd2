"""The estimator against its targets: accuracy on eight tables, speed, and growth with the rows."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import vowpalwabbit
from statsmodels.regression.mixed_linear_model import MixedLM

from benchmarks.measure import fastest, peak_memory, report, seconds
from pfmtl import MultiTaskRegressor, datasets, peers

MILLION = 10**6


def wabbit(train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame, seed: int) -> np.ndarray:
    """Coin betting on each coordinate: raw features, crossed with the task, in one pass."""
    X, tasks = peers.encode(train, test)
    lines = [
        f"|t t{task} |x " + " ".join(f"x{j}:{value!r}" for j, value in enumerate(row) if value)
        for task, row in zip(tasks, X.tolist(), strict=True)
    ]
    model = vowpalwabbit.Workspace("--coin --loss_function quantile -q tx -b 22 --quiet")
    for k in np.random.default_rng(seed).permutation(len(y)):
        model.learn(f"{y[k]} {lines[k]}")
    predictions = np.array([model.predict(line) for line in lines[len(y) :]])
    model.finish()
    return predictions


def mixed(train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame, seed: int) -> np.ndarray:
    """statsmodels' quickest mixed model: a random intercept, and no random slopes."""
    X, tasks = peers.encode(train.drop(columns="origin"), test.drop(columns="origin"))
    origins = pd.get_dummies(pd.concat([train, test])["origin"], drop_first=True)  # full rank
    X, n = peers.standardise(np.column_stack([X, origins]), len(y)), len(y)
    with warnings.catch_warnings(action="ignore"):
        fitted = MixedLM(y, X[:n], tasks[:n]).fit()
    own = pd.Series({t: np.ravel(effect)[0] for t, effect in fitted.random_effects.items()})
    return X[n:] @ fitted.fe_params + own.reindex(tasks[n:], fill_value=0).to_numpy()


def synthetic(rows: int, count: int) -> tuple[pd.DataFrame, np.ndarray]:
    rng = np.random.default_rng(0)
    tasks, X = rng.integers(count, size=rows), rng.normal(size=(rows, 5))
    vectors = rng.normal(1, 0.3, (count, 5))
    y = np.einsum("ij,ij->i", X, vectors[tasks])
    y += y.std() * rng.normal(size=rows)  # as much noise as signal, as in the paper
    return pd.DataFrame(X).add_prefix("x").assign(task=tasks), y


def accuracy() -> None:
    names = [*peers.PACKAGED, *(peers.FETCHED if datasets.available() else ())]
    if not datasets.available():
        print("Schools and Lenk are absent, so these are six tables of the eight.")
    tables, methods = {n: peers.table(n) for n in names}, peers.PEERS | {"Wabbit": wabbit}
    flights = peers.compare({"flights": tables.pop("flights")}, methods, [0])
    ratios = peers.ratios(pd.concat([peers.compare(tables, methods, range(3)), flights]))
    print("Test error over the tuned ridge's", ratios.round(2).to_string(), "", sep="\n")
    mean = ratios.loc["geometric mean"]
    report("default fit, error / ridge", mean["default"], at_most=1)
    report("default fit, error / ridge, worst table", ratios["default"].max(), at_most=1.25)
    report("one pass, error / ridge", mean["one pass"], at_most=1.1)
    report("one pass, error / Vowpal Wabbit", mean["one pass"] / mean["Wabbit"], at_most=1)


def speed() -> None:
    frame, y = peers.table("flights")
    held = peers.held_out(0, frame["task"])
    arguments = frame[~held], y[~held], frame[held], 0
    methods = {"default fit": peers.estimator, "MixedLM": mixed, "tuned ridge": peers.ridge}
    times = fastest({name: partial(fit, *arguments) for name, fit in methods.items()}, rounds=3)
    print("flights, seconds:", ", ".join(f"{name} {value:.2f}" for name, value in times.items()))
    report("default fit, time / MixedLM", times["default fit"] / times["MixedLM"], at_most=1)


def stream(
    model: MultiTaskRegressor, frame: pd.DataFrame, y: np.ndarray, start: int, stop: int
) -> None:
    for k in range(start, stop, 10_000):
        model.partial_fit(frame[k : k + 10_000], y[k : k + 10_000])


def growth() -> None:
    """A million rows in 10,000 tasks, against ten times the rows, and then the tasks too."""
    new = partial(MultiTaskRegressor, "task")
    small = synthetic(MILLION, 10**4)
    stream(new().fit(*synthetic(100, 10)), *small, 0, 1)  # compile
    for tasks in (10**4, 10**5):
        large = synthetic(10 * MILLION, tasks)
        models = [new(), new()]
        fits = [partial(models[0].fit, *small), partial(models[1].fit, *large)]
        costs = {"fit, seconds": fastest(dict(enumerate(fits)), rounds=2).values()}
        costs["fit, MB"] = [peak_memory(fit) / 1e6 for fit in fits]

        growing = new()
        turns = [
            (
                seconds(partial(stream, new(), *small, 0, MILLION)) / 10,
                seconds(partial(stream, growing, *large, k * MILLION, (k + 1) * MILLION)),
            )
            for k in range(10)
        ]
        costs["partial_fit, seconds"] = np.sum(turns, axis=0)
        costs["partial_fit, MB"] = [
            peak_memory(partial(stream, new(), frame, y, 0, len(y))) / 1e6
            for frame, y in (small, large)
        ]
        jobs = [partial(model.partial_fit, small[0][:1], small[1][:1]) for model in models]
        few, many = np.median([[seconds(job) for job in jobs] for _ in range(200)], axis=0)

        passes = [model.passes_ for model in models]
        print(f"Ten times the rows, in {tasks:,} tasks (passes: {passes})")
        for name, (a, b) in costs.items():
            report(f"{name}: {a:.1f} to {b:.1f}", b / a, at_most=12)
        name = f"partial_fit of one row, ms: {1e3 * few:.2f} to {1e3 * many:.2f}"
        report(name, many / few, at_most=1.5)
