"""The learners as functions of whole tasks: compiled, unless a part or a loss is your own."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pfmtl._checks import SCALE_DOWN, Array, ArrayLike, choice, finite, naming, positive, vector
from pfmtl.fast.kernel import EACH_ROW, EACH_TASK, NEVER, replay, sweep
from pfmtl.fast.kernel import update_pair as update_pair
from pfmtl.fast.parts import BETTORS, TWINS, new_purse, sweep_sums
from pfmtl.fast.tasks import Pairs, prepare
from pfmtl.method.models import Aggressive, FixedBias, Lazy, Loss, Maker, Model
from pfmtl.method.parts import Bettor, Pair, Still

__all__ = ["Run", "Trace", "aggressive", "fixed_bias", "lazy", "meta_learn", "pooled"]
BATCH = 100_000  # entries of a list's rows that are copied at once: they stay in the cache
_WHEN = {FixedBias: NEVER, Aggressive: EACH_ROW, Lazy: EACH_TASK}


class Trace(NamedTuple):
    """The learner's state at each row, before it used the label. Vectors have shape (K, d)."""

    iterates: Array  #: The weights w = p v + theta that made the prediction.
    biases: Array  #: The bias theta.
    gradients: Array  #: The subgradient g of the row's loss at w.
    magnitudes: Array  #: The task's bet p, shape (K,).
    directions: Array  #: The task's direction v.
    meta_magnitudes: Array  #: The bias's bet P, shape (K,).
    meta_directions: Array  #: The bias's direction V.


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """What a learner did on T tasks with K rows in all."""

    predictions: Array  #: One for each row, in the order seen, made before its label was used.
    losses: Array  #: The loss of each prediction.
    averages: Array  #: Each task's averaged iterate, shape (T, d). Predict with X @ averages[t].
    biases: Array  #: The bias with which each task began, shape (T, d).
    final_bias: Array  #: The bias after the last task.
    lengths: np.ndarray  #: The number of rows of each task.
    trace: Trace | None  #: The state at every row, if the call had ``trace=True``.

    def __repr__(self) -> str:
        return f"<Run of {len(self.lengths)} tasks, mean loss {self.losses.mean():.4g}>"


def _run(
    kind: type[Model], tasks: Pairs, trace: bool, scale: str = "own", pool: bool = False,
    rewind: int = 2**62, **options: Any,
) -> Run:  # fmt: skip
    """The `options` are the arguments of the class `kind`. With `pool`, only the bias moves."""
    loss, bettor = options["loss"], options["bettor"]
    own = any(options.get(name) is not None for name in ("learner", "meta_learner"))
    own, name = own or callable(loss) or callable(bettor), "absolute" if callable(loss) else loss
    tasks, code, radius = prepare(tasks, name, options["radius"], rows=own)
    T, K, d = len(tasks), len(tasks.y), (tasks._Xs or [tasks.X])[0].shape[1]
    origin, scales = vector("bias", options.get("bias"), d), tasks.lengths.astype(float)
    if choice("scale", scale, ("own", "longest")):
        scales[:] = options["length"] = tasks.lengths.max()
    predictions, losses, log = np.empty(K), np.empty(K), np.empty((K if trace else 0, 2 + 3 * d))
    averages, biases = np.zeros((T, d)), np.tile(origin, (T + 1, 1))
    out = predictions, losses, averages, biases, log
    if own:
        model = kind(d, **options)
        if pool:
            model._shared, model._new_part = model._new_part(d), lambda d: Still(origin)
        twin = options["learner"] in TWINS[1:] and not (options.get("meta_learner") or origin.any())
        if twin and not (trace or callable(loss) or kind is Lazy or rewind < T):
            parts = np.c_[np.arange(1, T + 1).repeat(tasks.lengths), np.zeros(K, int)]
            parts, part = parts[:, int(pool) : 1 + (kind is Aggressive)], options["learner"]
            sums = sweep_sums(tasks.X, tasks.y, parts.copy(), TWINS.index(part), code, radius)
            predictions[:], losses[:], w, after = sums
            averages[:] = np.add.reduceat(w, tasks.starts[:-1]) / tasks.lengths[:, None]
            biases[1:] = after[tasks.starts[1:] - 1] * (kind is Aggressive)
        else:
            replay(tasks, model, out, rewind)
        if kind is FixedBias:  # the trace keeps a given bias apart from a learned one
            log[:, 1] = log[:, 2 + d : 2 + 2 * d] = 0
    else:
        e, E = (positive(name, options.get(name, 1.0)) for name in ("wealth", "meta_wealth"))
        e, E = (0.0, e) if pool else (e, E)  # a bettor with no wealth stakes nothing
        rules = code, radius, choice("bettor", bettor, BETTORS), e, _WHEN[kind], rewind
        state = new_purse(E), 1.0, 0.0, np.zeros(d), True
        for batch in tasks._batches(BATCH) if tasks._Xs else [(tasks.X, 0, T)]:
            state = sweep((*batch, tasks.y, tasks.starts), state, rules, scales, out)
        if not state[-1]:
            tasks._check_rows(radius)
    if not all(np.isfinite(array).all() for array in (predictions, averages, biases)):
        sound = np.isfinite(predictions)
        sound[tasks.starts[1:] - 1] &= (np.isfinite(averages) & np.isfinite(biases[1:])).all(1)
        place = tasks._place(int(sound.argmin()))
        raise OverflowError(f"the weights outgrew float64 at {place}. {SCALE_DOWN}")
    states = None
    if trace:
        p, P, (v, V, g) = log[:, 0], log[:, 1], np.hsplit(log[:, 2:], 3)
        theta = origin + P[:, None] * V
        states = Trace(p[:, None] * v + theta, theta, radius * g, p, v, P, V)
    return Run(predictions, losses, averages, biases[:-1], biases[-1], tasks.lengths, states)


def fixed_bias(
    tasks: Pairs, bias: ArrayLike | None = None, bettor: Bettor = "kt", wealth: float = 1.0,
    *, loss: str | Loss = "absolute", radius: float = 1.0, trace: bool = False,
    learner: Maker | None = None,
) -> Run:  # fmt: skip
    """Alg. 3: learn each pair (X, y) afresh from one bias. See `FixedBias` for the options."""
    return _run(FixedBias, **locals())


def aggressive(
    tasks: Pairs, bettor: Bettor = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
    *, loss: str | Loss = "absolute", radius: float = 1.0, trace: bool = False,
    learner: Maker | None = None, meta_learner: Maker | None = None,
) -> Run:  # fmt: skip
    """Alg. 4: learn the bias too, after every row. See `fixed_bias` and `Aggressive`."""
    return _run(Aggressive, **locals())


def lazy(
    tasks: Pairs, bettor: Bettor = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
    *, loss: str | Loss = "absolute", radius: float = 1.0, trace: bool = False, scale: str = "own",
    learner: Maker | None = None, meta_learner: Maker | None = None,
) -> Run:  # fmt: skip
    """Alg. 5: learn the bias too, after every task. `scale` is "own" or "longest". See `Lazy`."""
    return _run(Lazy, **locals())


def pooled(
    tasks: Pairs, bettor: Bettor = "kt", wealth: float = 1.0,
    *, loss: str | Loss = "absolute", radius: float = 1.0, trace: bool = False,
    learner: Maker | None = None,
) -> Run:  # fmt: skip
    """The baseline that ignores the tasks: Alg. 3 on all their rows as one."""
    return _run(Aggressive, pool=True, **locals())  # its one vector counts as the bias


def meta_learn(
    tasks: Pairs, new_tasks: Pairs, seed: int | np.random.Generator | None = None,
    *, transfer: str = "draw", meta_wealth: float = 1.0, scale: str = "own",
    meta_learner: Maker | None = None, **options: Any,
) -> Run:  # fmt: skip
    """Learn from `tasks`, hand on a "draw", "average" or "state", and run on `new_tasks`."""
    rng = np.random.default_rng(seed)
    meta: dict[str, Any] = {"meta_wealth": meta_wealth, "meta_learner": meta_learner, **options}
    if choice("transfer", transfer, ("draw", "average", "state")) < 2:
        biases = lazy(tasks, scale=scale, **meta).biases
        bias = rng.choice(biases) if transfer == "draw" else biases.mean(0)
        return fixed_bias(new_tasks, bias, **options)
    meta = {"bettor": "kt", "loss": "absolute", "radius": 1.0, "learner": None, **meta}
    loss, trace = "absolute" if callable(meta["loss"]) else meta["loss"], meta.pop("trace", False)
    old, new = (prepare(pairs, loss, meta["radius"])[0] for pairs in (tasks, new_tasks))
    t = int(rng.integers(len(old)))
    choice("scale for the aggressive learner", scale, ("own",))
    Aggressive(old.X.shape[1], **meta)  # refuses an option that it does not know
    with naming(f"with {t} training tasks counted before the new ones"):
        run, k = _run(Aggressive, [*list(old)[:t], *new], trace, rewind=t, **meta), old.starts[t]
    rest = run.averages[t:], run.biases[t:], run.final_bias, new.lengths
    states = run.trace and Trace(*(values[k:] for values in run.trace))
    return Run(run.predictions[k:], run.losses[k:], *rest, states)


def add_up(
    X: ArrayLike, y: ArrayLike, *groupings: ArrayLike, learner: Any = Pair,
    loss: str = "absolute", radius: float = 1.0,
) -> Array:  # fmt: skip
    """Predict each row, then learn from it, with the sum of one part from each grouping."""
    import pandas as pd

    rows, code, radius = prepare([(X, y)], loss, radius)
    if learner not in TWINS or not groupings:
        raise ValueError("add_up needs a grouping, and Pair, VectorKT or Coordinates as learner.")
    parts = np.zeros((len(rows.y), len(groupings)), int)
    for j, names in enumerate(groupings):
        codes = pd.factorize(pd.Series(names if np.ndim(names) else [names] * len(parts)))[0]
        if len(codes) != len(parts) or codes.min() < 0:
            raise ValueError(f"grouping {j} must name a group for each of the {len(parts)} rows.")
        parts[:, j] = codes + parts.max() + 1
    return finite(sweep_sums(rows.X, rows.y, parts, TWINS.index(learner), code, radius)[0])


def learn(
    X: Array, y: Array, starts: np.ndarray, loss: int, radius: float, bettor: int, wealth: float,
    meta_wealth: float, when: int, origin: Array, scales: Array, out: tuple, log: Array,
) -> None:  # fmt: skip
    """`sweep`, with its arguments in one flat list, for the programs that call it so."""
    biases, first = out[3], out[3][0].copy()
    biases[0], rules = origin, (loss, radius, bettor, float(wealth), when, len(starts))
    state = new_purse(float(meta_wealth)), 1.0, 0.0, np.zeros(len(origin)), True
    sweep((X, 0, len(starts) - 1, y, starts), state, rules, scales, out + (log,))
    biases[0] = first
