"""The paper's experiments: seeds in, a tidy DataFrame out."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfmtl.fast.grid import wealth_grid
from pfmtl.fast.learners import Run, aggressive, fixed_bias, lazy, pooled
from pfmtl.fast.tasks import Tasks
from pfmtl.method.arrays import Array
from pfmtl.method.checks import choice
from pfmtl.method.parts import Coordinates, VectorKT
from pfmtl.study import datasets
from pfmtl.study.studies import Seeds, over_seeds

__all__ = ["learning_curves", "real_curves", "recorded_curves", "summarise", "wealth_study"]

REAL = {"lenk": datasets.lenk, "schools": datasets.schools, "exam": datasets.exam}
KEYS = ["data", "method", "bettor", "measure", "step"]  # the columns that name a point of a curve
PAPERS_METHODS = ("independent", "lazy", "aggressive", "oracle")
PAPERS_BETTORS = ("kt", "ons")
POINTS = 100  # that are kept of each curve

# Further learners, ready for `learning_curves`.
POOLED = {"pooled, KT": pooled, "pooled, ONS": partial(pooled, bettor="ons")}
PARTS = {
    "vector KT": partial(aggressive, learner=VectorKT),
    "pooled vector KT": partial(pooled, learner=VectorKT),
    "coordinates": partial(aggressive, learner=Coordinates),
    "pooled coordinates": partial(pooled, learner=Coordinates),
}


class Problem(NamedTuple):
    """One seed's data."""

    train: Tasks
    test: Tasks
    best_bias: Array  # what the oracle is told


def _synthetic(rng: np.random.Generator) -> Problem:
    vectors = datasets.task_vectors(rng)
    train, test = datasets.split(rng, datasets.sample(rng, vectors, 50, iid=False), 0.5)
    return Problem(train, test, vectors.mean(axis=0))


def _real(tasks: Tasks, rng: np.random.Generator) -> Problem:
    train, test = datasets.split(rng, tasks)
    return Problem(train, test, np.linalg.lstsq(train.X, train.y, rcond=1e-10)[0])


def _running_mean(values: Array) -> Array:
    return values.cumsum() / np.arange(1, len(values) + 1)


def error_curves(losses: Array, averages: Array, test: Tasks) -> dict[str, Array]:
    """The cumulative error after each row, and the multi-task test error after each task."""
    predictions = np.sum(test.X * averages.repeat(test.lengths, axis=0), axis=1)
    by_task = np.add.reduceat(np.abs(predictions - test.y), test.starts[:-1]) / test.lengths
    return {"cumulative": _running_mean(losses), "test": _running_mean(by_task)}


def _method_and_bettor(name: str) -> tuple[str, str]:
    """Split a name such as "pooled, ONS"."""
    method, _, bettor = name.rpartition(", ")
    if not method or bettor.lower() not in PAPERS_BETTORS:
        method = name
        bettor = "none"
    if method in PAPERS_METHODS:
        raise ValueError(f"the name {name!r} is taken by one of the paper's methods.")
    return method, bettor.lower()


def learning_curves(
    data: str,
    seeds: Seeds = 30,
    workers: int = -1,
    learners: Mapping[str, Callable[[Tasks], Run]] | None = None,
) -> pd.DataFrame:
    """Fig. 1, 3 or 4: the error curves of the paper's four methods, with both bettors.

    The oracle's bias is the mean of the true vectors, or on real data the pooled least-squares fit
    of the training rows.

    Args:
        data: "synthetic", "lenk", "schools" or "exam".
        seeds: Lists the seeds, or counts them from 0.
        workers: As for `studies.over_seeds`.
        learners: Further curves. Each name has a function from the training tasks to a run. A name
            such as "pooled, ONS" also fills in the column "bettor", which otherwise says "none".

    Returns:
        A table with the columns data, method, bettor, measure ("cumulative" or "test"), step (rows
        or tasks seen, at up to 100 points), error and seed.

    Example:
        >>> curves = learning_curves("synthetic", seeds=2)
        >>> last = curves.query("bettor == 'kt' and step == 10_000")
        >>> last.groupby("method").error.mean().idxmax()
        'independent'
    """
    further = {_method_and_bettor(name): learn for name, learn in (learners or {}).items()}
    choice("data", data, ("synthetic", *REAL))
    draw = _synthetic if data == "synthetic" else partial(_real, REAL[data]())

    def study(rng: np.random.Generator) -> pd.DataFrame:
        train, test, best_bias = draw(rng)
        runs = {}
        for bettor in PAPERS_BETTORS:
            runs["independent", bettor] = fixed_bias(train, None, bettor)
            runs["lazy", bettor] = lazy(train, bettor)
            runs["aggressive", bettor] = aggressive(train, bettor)
            runs["oracle", bettor] = fixed_bias(train, best_bias, bettor)
        runs |= {key: learn(train) for key, learn in further.items()}
        rows = []
        for key, run in runs.items():
            errors = np.abs(run.predictions - train.y)  # whatever loss it learned from
            for measure, curve in error_curves(errors, run.averages, test).items():
                steps = np.ceil(len(curve) * np.arange(1, POINTS + 1) / POINTS).astype(int)
                rows += [(data, *key, measure, k, curve[k - 1]) for k in np.unique(steps)]
        return pd.DataFrame(rows, columns=[*KEYS, "error"])

    return over_seeds(study, seeds, workers)


def summarise(curves: pd.DataFrame) -> pd.DataFrame:
    """Reduce learning curves over their seeds.

    Args:
        curves: As `learning_curves` returns them.

    Returns:
        The same table, with the columns mean and sd in place of error and seed.
    """
    return curves.groupby(KEYS, sort=False).error.agg(mean="mean", sd="std").reset_index()


def _compute_real(further: bool) -> pd.DataFrame:
    learners: dict = POOLED | PARTS if further else {}
    curves = [learning_curves(data, learners=learners) for data in ("lenk", "schools")]
    return summarise(pd.concat(curves)).round(5)


def recorded_curves(further: bool = False) -> pd.DataFrame:
    """The curves of Lenk and Schools that this project recorded. They need no data files.

    Args:
        further: Whether to add those of `POOLED` and `PARTS` to the paper's.

    Returns:
        A table as from `summarise`.
    """
    path = Path(__file__).with_name("curves.csv")  # where a wheel has it
    if not path.exists():
        path = Path(__file__).parents[2] / "data" / "curves.csv"
    curves = pd.read_csv(path)
    return curves if further else curves[curves.method.isin(PAPERS_METHODS)].reset_index(drop=True)


def real_curves(further: bool = False) -> tuple[pd.DataFrame, str]:
    """The curves of Lenk and Schools: computed if the files are here, and otherwise recorded.

    Args:
        further: Whether to add those of `POOLED` and `PARTS` to the paper's.

    Returns:
        A table as from `summarise`, and a sentence on where it came from.
    """
    if datasets.available():
        origin = "Source: computed in this run from the Lenk and Schools files."
        return _compute_real(further), origin
    origin = (
        "Source: curves that this project recorded, because the data files are absent.\n"
        "To get the files, run `make data` or `python -m pfmtl.study.downloads`."
    )
    return recorded_curves(further), origin


def wealth_study(size: int = 50, seeds: Seeds = 30, workers: int = -1) -> pd.DataFrame:
    """Fig. 2: Alg. 4's final cumulative error, for initial wealths from 0.1 to 100.

    Args:
        size: The number of values of each wealth.
        seeds: Lists the seeds, or counts them from 0.
        workers: As for `studies.over_seeds`.

    Returns:
        A table with the columns bettor, wealth, meta_wealth, error and seed.
    """
    axis = np.linspace(0.1, 100, size)
    names = ["bettor", "wealth", "meta_wealth"]
    grid = pd.MultiIndex.from_product([PAPERS_BETTORS, axis, axis], names=names)

    def study(rng: np.random.Generator) -> pd.DataFrame:
        train = _synthetic(rng).train
        errors = [wealth_grid(train, axis, axis, bettor, workers=1) for bettor in PAPERS_BETTORS]
        return grid.to_frame(index=False).assign(error=np.ravel(errors))

    return over_seeds(study, seeds, workers)


if __name__ == "__main__":  # `python -m pfmtl.study.experiments data/curves.csv` records the curves
    _compute_real(further=True).to_csv(sys.argv[1] if sys.argv[1:] else sys.stdout, index=False)
