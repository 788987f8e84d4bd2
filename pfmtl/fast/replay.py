"""The engine that runs anything: it feeds the rows to the objects of `method`.

A failed run is thrown away whole, so nothing is undone here.
"""

import numpy as np

from pfmtl.fast.records import Output
from pfmtl.fast.tasks import Tasks, check_rows, place
from pfmtl.method import guards
from pfmtl.method.algorithms import FrozenBias
from pfmtl.method.arrays import Array
from pfmtl.method.checks import locate
from pfmtl.method.parts import Pair, Part, Still
from pfmtl.method.settings import Settings
from pfmtl.method.undo import copy_of


@guards.quietly
def run(tasks: Tasks, settings: Settings, out: Output) -> None:
    """Fill in `out`."""
    check_rows(tasks, settings)
    dimension = len(out.origin)
    new_own, shared = settings.parts(out.origin)
    out.biases[0] = guards.point_of(shared, dimension)
    for t in range(len(tasks)):
        is_new_task = settings.training_tasks is not None and t >= settings.training_tasks
        learning = copy_of(shared) if is_new_task else shared
        _learn_task(tasks, t, new_own(dimension), learning, settings, out)
        out.biases[t + 1] = guards.point_of(shared, dimension)


def _learn_task(
    tasks: Tasks, t: int, own: Part, shared: Part, settings: Settings, out: Output
) -> None:
    bias = FrozenBias(out.biases[t]) if settings.algorithm == "lazy" else shared
    trace = out.trace
    for k in range(tasks.starts[t], tasks.starts[t + 1]):
        x = tasks.X[k]
        try:
            guards.show_row(x, settings.radius, bias, own)
            if trace:
                trace.magnitudes[k], trace.directions[k] = _polar(own)
                trace.meta_magnitudes[k], trace.meta_directions[k] = _polar(shared)
            played = guards.guarded_round(
                x, float(tasks.y[k]), own, bias, settings.loss_function, settings.radius
            )
        except Exception as error:
            locate(error, place(tasks, k))
            raise
        out.predictions[k] = x @ played.weights
        out.losses[k] = played.loss
        out.averages[t] += played.weights / tasks.lengths[t]
        if trace:
            trace.gradients[k] = played.gradient
    if isinstance(bias, FrozenBias):
        bias.finish(shared, tasks.lengths.max() if settings.scale == "longest" else bias.rows)


def _polar(part: Part) -> tuple[float, Array | float]:
    """A part's magnitude and direction, for the trace."""
    if type(part) is Still:  # a given bias is the output's `origin`, and not learned
        return 0.0, 0.0
    if type(part) is Pair:
        return part.magnitude.point, part.direction.point
    norm = float(np.linalg.norm(part.point))
    return norm, np.divide(part.point, norm or 1.0)
