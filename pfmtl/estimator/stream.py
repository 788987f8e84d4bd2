"""What the estimator has learned, and how a stream keeps it in scale."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from pfmtl.estimator import doubts, kernel
from pfmtl.estimator.kernel import BIAS, MEAN, PART, TASK, WEIGHT, WILD
from pfmtl.method.arrays import Array

FLOOR = 0.01  # whitening stretches no direction over tenfold, unless the label depends on it


def _record(zeros: str, **others: Any) -> np.ndarray:
    fields = dict.fromkeys(zeros.split(), 0.0) | others
    dtype = [(name, type(value)) for name, value in fields.items()]
    return np.array([tuple(fields.values())], (np.record, dtype))


_SUMS = "seen labels returns weight centre spread energy noise drift tasks novelty miss floored"
TOTALS = _record(_SUMS, due=1, width=0, gain=1.0, told=False)
FEATURE = _record("count run code", low=np.nan, high=np.nan, coded=False)
COLUMN = _record("average centre factor cross start", source=0, coded=False)
_TALLIES = "fraction squares steps since noise run moved"
BOOK = _record(_TALLIES, wealth=1.0, curvature=1.0, wild=False)
BETTOR = _record("total bet average", wealth=1.0, squares=1.0)


def tame_range(values: Array) -> tuple[float, float]:
    """The extremes of the bulk: up to a quarter of the values, beyond a wide gap, are left out."""
    distances = np.abs(values - np.sort(values)[((n := len(values)) - 1) // 2 : n // 2 + 1].mean())
    steps = np.unique(ordered := np.sort(distances))  # sorting is quicker than median and quantile
    least = max(steps[(len(steps) - 1) // 2], ordered[3 * (n - 1) // 4])
    for edge in steps[:-1][(steps[:-1] >= least) & (steps[1:] > (2 * WILD + 1) * steps[:-1])]:
        if kernel.varies((bulk := values[distances <= edge]).min(), bulk.max()):
            return bulk.min(), bulk.max()
    return values.min(), values.max()


class Stream(NamedTuple):
    """Everything that has been learned. Nothing here grows with the number of rows."""

    totals: np.ndarray  # one record: counts of rows, and the scales of the label and of the errors
    features: np.ndarray  # for each, and last the label: its tame range, and its run of wild values
    columns: np.ndarray  # for each encoded column: its feature, its moments and the scaling in use
    products: Array  # of the encoded columns' deviations from their means, summed
    whitener: Array  # takes standardised columns to a row whose mean square length is 1
    books: np.ndarray  # for each pair, and some spare: its bettor, its clocks and its task's errors
    vectors: Array  # for each pair: the six that `kernel` names
    bettors: np.ndarray  # one for each hint
    first: Array  # the first rows of a stream, until there are more than fit here

    @classmethod
    def start(cls, features: int, first: int) -> Self:
        records = TOTALS.copy(), FEATURE.repeat(features + 1), COLUMN.repeat(0)
        pairs = BOOK.repeat(0), np.zeros((0, 6, 1)), BETTOR.repeat(4)
        return cls(*records, np.eye(0), np.eye(0), *pairs, np.zeros((first, features + 3)))

    def grown(self, tasks: int, sources: list[int], levels: list[dict]) -> Self:
        """Return a stream with room for these tasks and encoded columns. New ones start inert."""
        s, d, room = self, len(self.columns), len(self.books)
        if d < len(sources):
            more, features = (0, len(sources) - d), s.features.copy()
            wider = {k: np.pad(getattr(s, k), more) for k in ("columns", "products", "whitener")}
            vectors = np.pad(s.vectors, ((0, 0), (0, 0), more))
            s = s._replace(features=features, vectors=vectors, **wider)
            features["coded"][:-1], s.columns["source"] = [*map(bool, levels)], sources
            s.columns["coded"] = features["coded"][sources]
            s.columns["factor"][d:] = 2 * s.columns["coded"][d:]  # as if evenly split, however rare
            np.fill_diagonal(s.whitener[d:, d:], s.totals["gain"])
        if room <= tasks:  # doubling: a new task costs O(1) on average
            more = (0, max(tasks + 1 - room, room))
            books = np.pad(s.books, more, constant_values=BOOK)
            s = s._replace(books=books, vectors=np.pad(s.vectors, (more, (0, 0), (0, 0))))
        return s

    @contextmanager
    def undoing(self, rows: Array, *growing: dict) -> Iterator[None]:
        """If learning these rows fails, put everything back. Only rescaling alters other tasks."""
        sizes, spare = [*map(len, growing)], self.totals[0].due - self.totals[0].seen - len(rows)
        pairs = ... if spare <= 0 else np.unique(np.append(rows[:, TASK], BIAS)).astype(int)
        places = [(a, pairs if a is self.books or a is self.vectors else ...) for a in self]
        saved = [a.copy() if place is ... else a.take(place, 0) for a, place in places]
        try:
            yield
        except BaseException:
            for (array, place), values in zip(places, saved, strict=True):
                array[place] = values
            for known, size in zip(growing, sizes, strict=True):
                while len(known) > size:
                    known.popitem()
            raise

    def follow(self, rows: Array, warn: Callable | None = None) -> Array:
        """Predict each row, then learn it unless its weight is 0. Rescaling goes by the count."""
        out, now, k = np.empty(len(rows)), self.totals[0], 0
        if len(room := self.first[int(now["seen"]) :]):
            kept = rows[rows[:, WEIGHT] > 0][: len(room)]
            room[: len(kept)] = kept
        while k < len(rows):
            k, far = kernel.follow(self, rows, k, warn is not None, out)
            if warn and far >= 0:
                warn = warn(k, far, rows[k, far], self.features[far])
            elif now["seen"] == now["due"]:
                self._rehearse() if now.seen <= len(self.first) else self.rescale()
                lopsided = now.floored > 0.5 and abs(now.miss) > now.spread / 4 > 0
                if lopsided and now.seen > 200 and not now.told:
                    now.told = doubts.lopsided(now.miss)
        return out

    def find_ranges(self, rows: Array) -> None:
        for feature, values in zip(self.features, rows[:, :WEIGHT].T, strict=True):
            if len(values := values[~np.isnan(values)]):
                feature.low, feature.high = tame_range(values)

    def _rehearse(self) -> None:
        """Learn the first rows again, now that wild ones can be told, and give the bias a lead."""
        rows, now = self.first[: int(self.totals[0].seen)], self.totals[0]
        self.columns["factor"] *= self.columns["coded"]
        for turn in range(5):  # the first finds the scales, and the bias lives through the others
            pairs = slice(int(turn > 1), int(rows[:, TASK].max()) + 1)
            kept = now.gain, now.noise * bool(turn), now.novelty * bool(turn)
            self.books[pairs], self.vectors[pairs], self.bettors[:] = BOOK, 0, BETTOR
            self.totals[:], self.products[:] = TOTALS, 0
            now.gain, now.noise, now.novelty = kept
            now.due = len(rows) + max(1, len(rows) // 4)
            self.features[["count", "run"]] = self.columns[["average", "cross"]] = 0
            self.find_ranges(rows)
            kernel.follow(self, rows, 0, False, np.empty(len(rows)))
            if not turn:
                self.rescale()

    def rescale(self) -> None:
        """Bring the scaling up to date, and restate the averages so that no prediction moves."""
        now, used = self.totals[0], np.flatnonzero(self.books["steps"])
        n, d = now.seen, now.width  # columns yet to be reached stay out, so any chunks round alike
        columns = self.columns[:d]
        averages = self.vectors[used, PART:MEAN].reshape(-1, len(self.columns) + 1)
        factors, deviations = columns["factor"], np.sqrt(self.products.diagonal()[:d] / n)
        slopes = averages[:, 1 : d + 1].copy() @ self.whitener[:d, :d].copy() * factors
        averages[:, 0] += slopes @ (shift := columns["average"] - columns["centre"])
        averages[1::2, 0] += columns["start"] @ shift

        varies = np.array([f.coded or kernel.varies(f.low, f.high) for f in self.features])
        varies, columns["centre"] = varies[columns["source"]] & (deviations > 0), columns["average"]
        np.divide(1, deviations, out=factors, where=varies & ~columns["coded"])
        correlations = self.products[:d, :d] / n * factors * factors[:, None]
        values, axes = np.linalg.eigh(correlations + np.diag(~varies))
        pulls = columns["cross"] * factors @ axes * (values > 1e-12)
        explained = pulls**2 / n / values.clip(1e-12)  # of the label's energy, by each axis
        clear = explained * (n - d - 10) > 5**2 * max(now.energy - explained.sum(), 0)  # a t-test
        floor = FLOOR + varies.sum() / n  # the correlations' error, from so few rows
        lifted = values + np.where(clear, np.minimum(values, floor), floor)
        now.gain = max((values / lifted).sum() - (~varies).sum() / (1 + floor), 1.0) ** -0.5
        self.whitener[:d, :d] = axes * (now.gain / np.sqrt(lifted)) @ axes.T
        np.fill_diagonal(self.whitener[d:, d:], now.gain)

        slopes = np.divide(slopes, factors, out=np.zeros_like(slopes), where=factors > 0)
        averages[:, 1 : d + 1] = slopes @ (axes * (np.sqrt(lifted) / now.gain) @ axes.T)
        self.vectors[used, PART:MEAN] = averages.reshape(len(used), 2, averages.shape[1])
        now.due, self.first[:] = n + max(1, n // 4), self.first * (n <= len(self.first))

    def table(self, tasks: range) -> Array:
        """Each task's prediction at the mean row, and its slopes in the user's units."""
        table, hints = np.zeros((len(tasks), len(self.columns) + 1)), np.zeros(4)
        for t, w in zip(tasks, table, strict=True):
            kernel.coefficients(self, t, w, hints)
        return table

    def settle(self, levels: Array, counts: np.ndarray) -> None:
        """Get ready for more rows: each task remembers an average row, which lies at its level."""
        self.vectors[:, MEAN:, 0] = (self.table(range(len(levels)))[:, 0] + levels)[:, None]
        self.vectors[:, MEAN:, 1:], now = self.columns["average"], self.totals[0]
        self.books["since"][1:] = counts[1:]
        now.labels, now.returns, now.noise = now.seen, now.seen, now.spread

    @classmethod
    def from_format_1(cls, old: dict[str, Any], levels: list[dict]) -> Self:
        """Take over the arrays of the first release, whose tasks had no memory."""
        s = cls.start(len(levels), 0).grown(len(old["books"]) - 1, old["sources"].tolist(), levels)
        s.products[:], s.whitener[:] = old["products"], old["whitener"]
        s.features["low"], s.features["high"] = old["lows"], old["highs"]
        s.features["count"], s.vectors[:, :MEAN] = [*old["counts"], old["seen"]], old["vectors"]
        s.columns["average"], s.columns["centre"], s.columns["factor"] = old["columns"]
        for j, name in enumerate(["wealth", "fraction", "curvature", "squares", "steps"]):
            s.books[name] = old["books"][:, j]
        now = s.totals[0]
        now.seen, now.due, now.gain, now.weight = old["seen"], old["due"], old["gain"], 1
        (now.centre, now.spread, _), now.width = old["label"], len(s.columns)
        now.energy = 2 * now.seen * now.spread**2  # as for Laplace's law
        s.settle(np.zeros(len(s.books)), s.books["steps"])
        return s
