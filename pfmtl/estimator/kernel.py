"""The compiled loops over a `Stream`."""

import math
from typing import Any

import numpy as np

from pfmtl.fast.ball import dot, step_size
from pfmtl.fast.betting import ons_step
from pfmtl.fast.compile import compiled
from pfmtl.method.arrays import Array

LABEL, WEIGHT, TASK = -3, -2, -1  # a row ends with these, after one value for each feature
BIAS = 0  # the bias's pair comes first, and the tasks count from 1
DIRECTION, PART, WHOLE = range(3)  # a pair's direction, and its averages without and with the bias
MEAN, RECENT, LAST = range(3, 6)  # a task's memory: three averages of its rows, label first
OWN_SLOPES = 0.5  # a task sees the features at this scale: tasks differ most in their level
WILD, FAR = 3, 10  # so many ranges beyond the range, a value sets no scale, or gets a warning


@compiled
def _clip(value: float, size: float) -> float:
    return min(size, max(-size, value))


@compiled
def varies(low: float, high: float) -> bool:
    """Whether two values differ by more than rounding, which leaves a tiny gap of few bits."""
    gap = high - low
    return gap > 1e-14 * abs(high) and (gap > 1e-4 or math.frexp(gap)[0] * 1024 % 1 > 0)


@compiled
def _beyond(feature: Any, value: float) -> float:
    low, high = feature.low, feature.high
    outside = (value < low or value > high) and varies(low, high) and not feature.coded
    return max(low - value, value - high) / (high - low) if outside else 0.0


@compiled
def _alike(now: Any, book: Any) -> float:
    """What the others say about this task's level: little if levels differ, or it has many rows."""
    share = now.noise / now.novelty if 0 < now.noise < now.novelty else 1.0
    return 0.0 if book.moved else share / max(book.steps, 1)


@compiled
def _update(b: Any, slope: float, along: float, square: float, size: float) -> tuple:
    """Teach book b the gradient slope * x, given <x, v>, |v|² and |x|². Return how v changes."""
    b.steps, b.squares = b.steps + 1, b.squares + slope * slope * size
    move = slope * step_size(max(b.squares, 1e-24))  # 3
    b.wealth, b.fraction, b.curvature = ons_step(b.wealth, b.fraction, b.curvature, slope * along)
    return move, 1 / math.sqrt(max(square - move * (2 * along - move * size), 1.0))


@compiled
def sweep(s: Any, X: Array, y: Array, tasks: np.ndarray, trust: float) -> None:
    """Alg. 4 with ONS, on whitened rows that have the intercept first. Capitals are the bias's."""
    now, books, vectors = s.totals[0], s.books, s.vectors
    for k, t in enumerate(tasks):
        b, B = books[t], books[BIAS]
        along, Along, square, Square, size, Size = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(X.shape[1]):
            x, v, V = X[k, j], vectors[t, DIRECTION, j], vectors[BIAS, DIRECTION, j]
            own = x * OWN_SLOPES if j else x
            along, square, size = along + own * v, square + v * v, size + own * own
            Along, Square, Size = Along + x * V, Square + V * V, Size + x * x
        prediction = b.wealth * b.fraction * along + B.wealth * B.fraction * Along  # 1
        slope = _clip(prediction - y[k] / now.spread, 1.0) if now.spread else 0.0  # Huber
        slope *= trust / math.sqrt(max(Size, 1.0))  # 2: no gradient is longer than 1
        move, shrink = _update(b, slope, along, square, size)
        Move, Shrink = _update(B, slope, Along, Square, Size)
        p, P = now.spread * b.wealth * b.fraction, now.spread * B.wealth * B.fraction
        share, Share = 2 / (b.steps + 1), 2 / (B.steps + 1)  # in an average, step k has weight k
        for j in range(X.shape[1]):
            x, own = X[k, j], OWN_SLOPES if j else 1.0
            vectors[t, DIRECTION, j] = v = shrink * (vectors[t, DIRECTION, j] - move * own * x)
            vectors[BIAS, DIRECTION, j] = V = Shrink * (vectors[BIAS, DIRECTION, j] - Move * x)
            part, bias = p * v * own, P * V + (0.0 if j else now.centre)
            vectors[t, PART, j] += share * (part - vectors[t, PART, j])
            vectors[t, WHOLE, j] += share * (part + bias - vectors[t, WHOLE, j])
            vectors[BIAS, WHOLE, j] += Share * (bias - vectors[BIAS, WHOLE, j])


@compiled
def coefficients(s: Any, t: int, w: Array, hints: Array) -> None:
    """Fill in task t's prediction at the mean row, its slopes, and the hints at its level."""
    now, vectors, columns, n = s.totals[0], s.vectors, s.columns, s.books[t].steps
    w[:], hints[:] = 0.0, 0.0
    for i in range(now.width + 1):  # the bias as the task met it counts for more as its rows grow
        apart = vectors[BIAS, WHOLE, i] + vectors[t, PART, i]
        mixed = apart + n / (n + now.width + 1) * (vectors[t, WHOLE, i] - apart)
        w[0] += 0.0 if i else mixed
        for j in range(now.width if i else 0):
            w[1 + j] += mixed * s.whitener[i - 1, j] * columns[j].factor
    for j in range(now.width):
        w[1 + j] += columns[j].start
        w[0] += w[1 + j] * (columns[j].average - columns[j].centre)
    for m in range(3 if s.books[t].since else 0):  # the remembered rows' residuals, as of now
        hints[m] = vectors[t, MEAN + m, 0] - w[0]
        for j in range(now.width):
            hints[m] -= w[1 + j] * (vectors[t, MEAN + m, 1 + j] - columns[j].average)
    mean, recent, last, _ = hints
    hints[:] = recent - mean, last - recent, mean * _alike(now, s.books[t]), now.drift
    w[0] += (mean + recent) / 2 + dot(s.bettors["average"], hints)


@compiled
def encode(columns: np.ndarray, rows: Array, Z: Array) -> None:
    """Fill in Z[:, 1:]. A category comes as its column. NaN, or one not yet learned, is average."""
    for k in range(len(rows)):
        for j, column in enumerate(columns):
            value = rows[k, column.source]
            if column.coded and not math.isnan(value):
                value = 1.0 * (value == j) if columns[int(value)].average else math.nan
            Z[k, 1 + j] = 0.0 if math.isnan(value) else value - column.average


@compiled
def _average(s: Any, row: Array) -> None:
    """Add a row to the running means."""
    for c, feature in enumerate(s.features):
        feature.count += not math.isnan(row[c])
    for j, column in enumerate(s.columns):
        count, value = s.features[column.source].count, row[column.source]
        if math.isnan(value):
            continue
        s.totals[0].width = max(s.totals[0].width, (j + 1) * (value == j or not column.coded))
        if count == 1 and not column.coded:  # remembered rows missed it: they are average
            s.vectors[s.books["steps"] > 0, MEAN:, 1 + j] = value
        column.average += ((1.0 * (value == j) if column.coded else value) - column.average) / count


@compiled
def _measure(s: Any, z: Array, target: float) -> None:
    """Add a centred row to the running moments. Rescale at once a column that has spread."""
    s.totals[0].energy += target**2
    for i, column in enumerate(s.columns[: len(z)]):
        feature, column.cross = s.features[column.source], column.cross + z[i] * target
        for j in range(len(z)):
            s.products[i, j] += z[i] * z[j]
        deviation = math.sqrt(s.products[i, i] / s.totals[0].seen)
        stale = deviation > 0 and not 0 < deviation * column.factor < math.e
        if stale and not column.coded and varies(feature.low, feature.high):
            column.centre, column.factor = column.average, 1 / deviation


@compiled
def _review(s: Any, t: int, error: float, hints: Array, trust: float, wild: bool) -> bool:
    """Settle the bets on the hints, as `Coordinates` does. Say if the row is fit to remember."""
    now, book = s.totals[0], s.books[t]
    noise, unit = max(now.noise, book.noise) or abs(error), now.noise or abs(error)
    stray, book.wild = wild and not book.wild, wild
    surprise = stray or (book.since > 0 and abs(error) > FAR * noise)
    if book.since and noise and not stray:
        error, now.returns = _clip(error, FAR * noise), now.returns + 1
        now.noise += (abs(error) - now.noise) * trust * 2 / (now.returns + 1)
        book.noise += (abs(error) - book.noise) * trust * 2 / (book.steps + 2)
        now.drift += (error + s.bettors[3].average * hints[3] - now.drift) * trust / 5
        missed = error + dot(s.bettors["average"], hints) - dot(s.bettors["bet"], hints)
        slope = trust * _clip(-missed / unit, 1.0) / math.sqrt(dot(hints, hints) + unit**2)
        for h, b in enumerate(s.bettors):
            coin = slope * hints[h]
            b.wealth -= coin * b.bet
            b.total, b.squares = b.total + coin, b.squares + coin**2
            b.bet = b.wealth * _clip(-b.total / (2 * b.squares), 0.5)
            b.average += (b.bet - b.average) * 4 / (now.returns + 3)
        # Page's test: errors that keep to one side mean a new level, so the old one is forgotten.
        run = book.run + trust * _clip(error / noise, 3.0)
        book.run = math.copysign(max(0.0, abs(run) - 0.75), run)
        if abs(book.run) > 2 * math.log(book.since + 5):  # so false alarms thin out as 1 / n²
            book.run, book.moved, book.since, surprise = 0.0, 1.0, 0.0 if surprise else 1.0, False
            for j in range(now.width + 1):
                s.vectors[t, MEAN, j] = s.vectors[t, RECENT, j] = s.vectors[t, LAST, j]
    return not surprise


@compiled
def _learn(s: Any, row: Array, t: int, error: float, hints: Array, Z: Array) -> None:
    """Learn one row, whose label was `error` above its prediction. Z is room to work in."""
    now, book, vectors, columns, trust, tame = s.totals[0], s.books[t], s.vectors, s.columns, 1.0, 1
    now.seen += 1
    now.weight += (row[WEIGHT] - now.weight) / now.seen
    weight, y = row[WEIGHT] / now.weight, row[LABEL]
    for c, feature in enumerate(s.features):  # a wild value extends no range, until they are many
        excess = _beyond(feature, row[c]) / WILD
        vote = 0.05 if row[c] == feature.code else 1.0  # the same wild value again is likely a code
        feature.run = max(0.0, feature.run + (vote if excess > 1 else -1 / 3))
        if excess > 1 and feature.run < max(16, feature.count / 20):
            tame, feature.code = 0, row[c]
            trust = trust if c == len(s.features) - 1 else min(trust, excess**-2)
        else:
            feature.low, feature.high = np.fmin(feature.low, row[c]), np.fmax(feature.high, row[c])
    span, alike = s.features[-1].high - s.features[-1].low, _alike(now, book)
    error, say = _clip(error, FAR * span), min(weight, 1.0)
    if tame and not book.steps and now.seen > 1:
        now.tasks += 1
        now.novelty += (abs(error) - now.novelty) / now.tasks
    now.labels += tame * say
    share = tame * say / (now.labels or 1)
    now.centre += (y - now.centre) * share
    now.floored += ((y == s.features[-1].low) - now.floored) * share
    now.miss += (_clip(error, span) - now.miss) * min(1.0, 2 * share)

    # The pairs learn from how the row differs from its task's recent ones, so the level cancels.
    # A first row has none. It is scaled down until its error is the size of the others'.
    known = max(0.0, 1 + s.bettors[2].average * alike) if book.since else 0.0
    scale, rounding = 1.0 if book.since else alike, 1e-9 * span + 1e-14 * abs(y)
    if trust == 1:
        _average(s, row)
    encode(columns, row[None], Z)
    (z, x), new = Z, np.empty(now.width)
    target = y - now.centre - known * (vectors[t, RECENT, 0] - now.centre)
    for i, column in enumerate(columns[: now.width]):
        new[i] = z[1 + i] - known * (vectors[t, RECENT, 1 + i] - column.average)
        x[1 + i] = _clip(z[1 + i], 5 * scale * abs(new[i]))  # so levels cannot dwarf changes
        f = s.features[column.source]  # a wild row that is remembered spoils the difference too
        trust = min(trust, max(1.0, _beyond(f, f.high + abs(new[i])) / WILD) ** -2)
        target, z[1 + i] = target - column.start * new[i], z[1 + i] + column.average
    target, error = scale * target * (abs(target) > rounding), error * (abs(error) > rounding)
    size = tame * _clip(target, min(span, FAR * now.spread + 1e-5 * span) if book.since else span)
    now.spread += (abs(size) - now.spread) * min(1.0, 2 * share)
    if trust == 1:
        _measure(s, x[1 : 1 + now.width], size)
    z[0], x[0], x[1:] = y, scale * (1 - known), 0.0
    for i, column in enumerate(columns[: now.width]):
        value = (scale * new[i] + x[0] * (column.average - column.centre)) * column.factor
        for j in range(now.width):
            x[1 + j] += value * s.whitener[i, j]
    if _review(s, t, error, hints, say, not tame):
        book.since += weight
        for m in range(3):
            share = max(weight / book.since, say * m / 2)
            for j in range(now.width + 1):
                vectors[t, MEAN + m, j] += share * (z[j] - vectors[t, MEAN + m, j])
    for _ in range(max(1, round(weight))):
        sweep(s, Z[1:], np.array([target]), np.array([t]), trust * say)


@compiled
def follow(s: Any, rows: Array, k: int, watch: bool, out: Array) -> tuple[int, int]:
    """Predict and learn from row k on. Stop when rescaling is due or, on watch, at a far value."""
    now, Z, hints = s.totals[0], np.zeros((3, len(s.columns) + 1)), np.zeros(4)
    w, Z, start = Z[0], Z[1:], k
    while k < len(rows) and now.seen < now.due:
        for c in range(len(s.features) if watch else 0):
            if s.features[c].count >= FAR and _beyond(s.features[c], rows[k, c]) > FAR:
                return k, c
        if k == start or rows[k - 1, WEIGHT] or rows[k - 1, TASK] != rows[k, TASK]:
            coefficients(s, int(rows[k, TASK]), w, hints)
        encode(s.columns, rows[k : k + 1], Z)
        out[k] = w[0] + dot(w[1:], Z[0, 1:])
        if rows[k, WEIGHT]:
            _learn(s, rows[k], int(rows[k, TASK]), rows[k, LABEL] - out[k], hints, Z)
        k += 1
    return k, -1
