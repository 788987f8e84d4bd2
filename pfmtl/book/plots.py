"""The book's figures, drawn with Matplotlib.

A method keeps one colour, and a bettor one line style. A curve's name, as "lazy, ONS", sets both.
The colours stay apart for colour-blind readers.
"""

from collections.abc import Collection, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pfmtl.book import style
from pfmtl.book.style import METHODS, OTHERS  # noqa: F401 (the chapters take them from here)
from pfmtl.study.studies import Interval, interval

#: Options for `Axes.plot` that mark a single point with a star.
STAR: dict = {
    "marker": "*",
    "ms": 13,
    "linestyle": "",
    "mec": "black",
    "mew": 0.5,
}
#: Options for `Axes.legend` that put the legend to the right of the panel.
BESIDE: dict = {"loc": "upper left", "bbox_to_anchor": (1, 1)}

_ABOVE = "outside upper center"  # the place of a legend that several panels share
_RULE: dict = {"color": "black", "linewidth": 0.8, "zorder": 0}  # thin, and behind the data
_CROWDED_POINTS = 15  # from this many, markers would hide their line
_CROWDED_CELLS = 100  # from this many, a heatmap's numbers would not fit
_LEGEND_COLUMNS = 7  # the most keys in one row of the learning curves' legend
_WIDE_RANGE = 100  # a logarithmic axis that spans this factor needs only the powers of ten


def panels(count: int = 1, height: float = 3.3, share: bool = False) -> list[Axes]:
    """Start a figure as wide as the page, with panels side by side.

    This also sets the book's theme, for this figure and all later ones.

    Args:
        count: The number of panels.
        height: The figure's height, in inches.
        share: Whether the panels share their vertical axis.

    Returns:
        The panels, from left to right.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from pfmtl import plots
        >>> left, right = plots.panels(2, share=True)
        >>> plots.curves({"lazy": [3, 2, 1]}, "row", "loss", ax=left)
        >>> plots.curves({"aggressive": [3, 1, 1]}, "row", "loss", ax=right)
        >>> left.get_ylim() == right.get_ylim()
        True
        >>> plt.close()
    """
    sns.set_theme("paper", "ticks", font_scale=1.1, rc={"legend.frameon": False})
    width = 7.2 if count > 1 else 6.4
    figure = plt.figure(figsize=(width, height), dpi=140, layout="constrained")
    figure.subplots(ncols=count, sharey=share)
    sns.despine(figure)
    return figure.axes


def curves(
    series: Mapping | pd.DataFrame,
    x: str,
    y: str,
    log: str = "",
    level: float | None = None,
    ax: Axes | None = None,
    legend: bool = True,
) -> None:
    """Draw one line for each name.

    Args:
        series: The values under each name, or a DataFrame with a column for each name. An array
            is drawn against 1, 2, 3, ... and a Series against its index. A DataFrame under a name
            has one column for each seed, and is drawn as its mean and 95% interval. Missing
            values are left out.
        x: The label of the horizontal axis.
        y: The label of the vertical axis.
        log: The logarithmic axes: "x", "y" or "xy". By default there are none.
        level: The height of a horizontal rule. By default there is none.
        ax: The panel to draw in. By default a new figure is made.
        legend: Whether to name the lines. A single line never has a legend.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from pfmtl import plots
        >>> plots.curves({"bound": [2, 3, 4], "regret": [1, 2, 2]}, "round", "regret", log="x")
        >>> [line.get_label() for line in plt.gca().lines]
        ['bound', 'regret']
        >>> plt.close()
    """
    axes = ax or panels()[0]
    colours = style.colours(map(str, series))
    for key, values in series.items():
        name = str(key)
        _draw_curve(axes, values, name, colours[name])
    if level is not None:
        axes.axhline(level, **_RULE)
    axes.set(xlabel=x, ylabel=y)
    for letter in log:
        _make_logarithmic(axes, letter)
    if legend and len(colours) > 1:
        place = {} if ax else BESIDE
        axes.legend(**place)


def _draw_curve(axes: Axes, values: Any, name: str, colour: str) -> None:
    """Draw an array, a Series, or the mean and interval of a DataFrame of seeds."""
    if isinstance(values, pd.DataFrame):
        estimates = [interval(seeds.dropna()) for _, seeds in values.iterrows()]
        band = pd.DataFrame(estimates, values.index)
        axes.fill_between(band.index, band.low, band.high, color=colour, alpha=0.2, linewidth=0)
        values = band["mean"]
    elif not isinstance(values, pd.Series):
        values = pd.Series(values, index=np.arange(1, len(values) + 1))
    axes.plot(
        values.dropna(),
        label=name,
        color=colour,
        linestyle=style.line_style(name),
        linewidth=1.6,
        marker="o" if values.count() < _CROWDED_POINTS else "",
        markersize=3.5,
    )


def _make_logarithmic(axes: Axes, letter: str) -> None:
    """Give axis "x" or "y" a logarithmic scale, with ticks that read 1,000 and not 10³."""
    axes.update({f"{letter}scale": "log"})
    axis = getattr(axes, f"{letter}axis")
    low, high = axis.get_data_interval()
    multiples = [1, 2, 5] if 0 < high < _WIDE_RANGE * low else [1]
    axis.set_major_locator(plt.LogLocator(subs=multiples))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_formatter("")


def lines(
    frame: pd.DataFrame,
    x: str,
    y: str,
    by: str,
    panel: str | None = None,
    **options: Any,
) -> None:
    """Draw a study's rows as means over the seeds, with their 95% intervals.

    Args:
        frame: The rows, with a column `seed`, as `studies.over_seeds` returns them.
        x: The column for the horizontal axis.
        y: The column for the vertical axis.
        by: The column whose values each get a line.
        panel: The column whose values each get a panel. By default there is one panel.
        **options: `log` and `level`, as in `curves`.
    """
    parts = frame.groupby(panel, sort=False) if panel else [("", frame)]
    for axes, (title, part) in zip(panels(len(parts)), parts, strict=True):
        series = {
            name: rows.pivot(index=x, columns="seed", values=y)
            for name, rows in part.groupby(by, sort=False)
        }
        curves(series, x, y, ax=axes, legend=False, **options)
        axes.set_title(title)
    if panel:  # the last panel's lines stand for all
        plt.figlegend(*axes.get_legend_handles_labels(), loc=_ABOVE, ncols=4)
    else:
        axes.legend(**BESIDE)


def ratios(series: Mapping | pd.DataFrame, x: str) -> None:
    """Draw regret divided by its bound. A point above the rule at 1 would break the bound.

    Args:
        series: The ratios under each name, indexed by the horizon, as in `curves`.
        x: The label of the horizontal axis, which is logarithmic.
    """
    curves(series, x, "regret / bound", log="x", level=1)
    plt.ylim(bottom=0)


def learning_curves(summary: pd.DataFrame, colours: Mapping[str, str] | None = None) -> None:
    """Draw the cumulative error and the test error of every method and bettor.

    Each line is a mean, in a band of one standard deviation either side. The pooled learner is
    drawn as dots, with no band.

    Args:
        summary: The curves of one data set, as `experiments.summarise` returns them. The columns
            used are `measure`, `method`, `bettor`, `step`, `mean` and `sd`.
        colours: Colours by the name of the method. A method of your own gets a spare colour,
            unless this has one under its name.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from pfmtl import experiments, plots
        >>> summary = experiments.recorded_curves().query("data == 'lenk'")
        >>> plots.learning_curves(summary, colours={"lazy": "navy"})
        >>> [axes.get_ylabel() for axes in plt.gcf().axes]
        ['cumulative error', 'test error']
        >>> plt.close()
    """
    colours = _method_colours(summary.method.unique(), colours or {})
    left, right = panels(2, height=3.7, share=True)
    _draw_errors(left, summary[summary.measure == "cumulative"], colours)
    _draw_errors(right, summary[summary.measure == "test"], colours)
    left.set(xlabel="rows seen", ylabel="cumulative error")
    right.set(xlabel="tasks seen", ylabel="test error")

    keys = [_legend_key(method, color=colour, linewidth=3) for method, colour in colours.items()]
    if {"kt", "ons"} <= set(summary.bettor):
        keys.append(_legend_key("KT", color="black"))
        keys.append(_legend_key("ONS", color="black"))
    plt.figlegend(handles=keys, loc=_ABOVE, ncols=min(len(keys), _LEGEND_COLUMNS))


def _method_colours(methods: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Match whole names only, so that a variant of a method does not share its colour."""
    taken = {method: style.COLOURS[method] for method in methods if method in style.COLOURS}
    taken.update(chosen)
    spare = style.spare_colours(taken.values())
    return {method: taken.get(method) or next(spare) for method in methods}


def _draw_errors(axes: Axes, summary: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """Draw one panel of `learning_curves`."""
    for (method, bettor), rows in summary.groupby(["method", "bettor"]):
        mean = rows["mean"]
        colour = colours[method]
        if method == "pooled":  # a line would hide the aggressive learner's
            axes.plot(rows.step, mean, "o", color=colour, markersize=2.5, markevery=(2, 6))
        else:
            line_style = style.LINE_STYLES.get(bettor.upper(), "-")
            axes.plot(rows.step, mean, line_style, color=colour, linewidth=1.5)
            low = mean - rows.sd
            high = mean + rows.sd
            axes.fill_between(rows.step, low, high, color=colour, alpha=0.1, linewidth=0)


def _legend_key(name: str, **look: Any) -> plt.Line2D:
    """Make a line with no points, to stand for a method or a bettor in a legend."""
    line_style: Any = style.LINE_STYLES.get(name, "-")
    return plt.Line2D([], [], label=name, linestyle=line_style, **look)


def heatmaps(tables: Mapping[str, pd.DataFrame], label: str, centre: float | None = None) -> None:
    """Draw tables side by side on one colour scale. Small ones show their numbers.

    Args:
        tables: The table under each title. All have the same shape. The index and the columns
            hold numbers, and their names label the axes.
        label: The label of the colour bar.
        centre: The value at the middle of a diverging scale. By default the scale is sequential.
    """
    values = np.array([table.to_numpy(float) for table in tables.values()])
    colour_map = "viridis"
    if centre is not None:
        colour_map = "PuOr"
        mirrored = 2 * centre - values  # so that the scale reaches equally far on both sides
        values = np.append(values, mirrored)
    scale = {"vmin": values.min(), "vmax": values.max(), "cmap": colour_map}

    all_axes = panels(len(tables), share=True)
    for axes, (title, table) in zip(all_axes, tables.items(), strict=True):
        if table.size < _CROWDED_CELLS:
            labelled = table.rename(index="{:g}".format, columns="{:g}".format)
            sns.heatmap(labelled, ax=axes, cbar=False, annot=True, fmt="z.0f", **scale)
            axes.invert_yaxis()  # seaborn puts the first row at the top
        else:
            axes.pcolormesh(table.columns, table.index, table, **scale)
        axes.set(title=title, xlabel=table.columns.name, ylabel=table.index.name)
        axes.tick_params(labelrotation=0)
        axes.label_outer()
    plt.colorbar(all_axes[0].collections[0], ax=all_axes, label=label)


def slack(cases: Mapping[str, Mapping[str, float]]) -> None:
    """Draw bars that split a bound into the regret and what each step of its proof gives away.

    Args:
        cases: For each bar, the amounts that add up to the bound, by name. The first amount is
            the regret, and is drawn in black.
    """
    amounts = pd.DataFrame(cases)
    shares = amounts / amounts.sum()
    steps = amounts.index[1:]
    colours = ["black", *style.colours(steps).values()]
    (axes,) = panels(height=2.2)
    shares.T.plot.barh(stacked=True, ax=axes, color=colours, width=0.7)
    axes.set(xlabel="share of the bound", ylabel="gradients")
    axes.invert_yaxis()
    axes.legend(**BESIDE)


def intervals(
    estimates: Mapping[str, Interval],
    x: str,
    y: str,
    level: float = 0,
    ax: Axes | None = None,
) -> None:
    """Draw means with their 95% intervals, one in each row, beside a vertical rule.

    Args:
        estimates: The result of `studies.interval` under each name, from top to bottom.
        x: The label of the horizontal axis.
        y: The label of the vertical axis.
        level: Where the rule stands.
        ax: The panel to draw in. By default a new figure is made.
    """
    count = len(estimates)
    axes = ax or panels(height=1.1 + 0.3 * count)[0]
    for name, (mean, _, high) in estimates.items():
        colour = style.colours([name])[name]  # one at a time, so unknown names share a colour
        axes.errorbar(mean, name, xerr=high - mean, fmt="o", color=colour, capsize=3, markersize=4)
    axes.axvline(level, **_RULE)
    axes.set(xlabel=x, ylabel=y, ylim=(count - 0.5, -0.5))
    axes.label_outer()


def plane(
    paths: Mapping[str, ArrayLike],
    tasks: ArrayLike | None = None,
    ball: bool = False,
) -> None:
    """Draw paths of vectors in two dimensions, over the tasks' vectors or the unit ball.

    Args:
        paths: The points under each name, one in each row. A single point is drawn as a star.
        tasks: The tasks' vectors, one in each row, to draw as grey dots.
        ball: Whether to shade the unit ball.
    """
    (axes,) = panels(height=3.8)
    if ball:
        disc = plt.Circle((0, 0), 1, color="#EEEEEE", zorder=0, label="the ball")
        axes.add_patch(disc)
    if tasks is not None:
        x, y = np.transpose(tasks)
        axes.plot(x, y, "o", color=style.TASK_GREY, ms=5.5, mew=0, label="task vectors")
    for name, colour in style.colours(paths).items():
        x, y = np.atleast_2d(paths[name]).T
        trail = {"marker": ".", "linewidth": 0.5, "linestyle": style.line_style(name)}
        look = STAR if x.size == 1 else trail
        axes.plot(x, y, label=name, color=colour, **look)
    axes.set(xlabel="first coordinate", ylabel="second coordinate", aspect="equal")
    axes.legend(**BESIDE)
