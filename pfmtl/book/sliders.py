"""Figures that respond to the reader. Plotly replays numbers that the package computed."""

import json
from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from IPython.display import display

from pfmtl._checks import Array, ArrayLike
from pfmtl.book.plots import OTHERS, _looks
from pfmtl.fast.parts import Game

# Plotly follows the window, but the column also narrows when the page's contents list arrives.
_REFIT = """const plot = document.getElementById("{plot_id}");
new ResizeObserver(() => Plotly.Plots.resize(plot)).observe(plot);"""


def _plain(values: ArrayLike) -> list:
    return (np.asarray(values).round(3) + 0.0).tolist()  # few digits keep the notebook small


def _show(name: str, views: list, unit: str, x: tuple, y: tuple, start: int = -1) -> None:
    """Display views (label, title, traces) under a slider. An axis is (title, range)."""
    frames = [go.Frame(data=d, name=str(k), layout={"title": {"text": t}}) for k, t, d in views]
    jump = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    play = jump | {"frame": {"duration": 250}, "fromcurrent": True}
    steps = [{"label": f.name, "method": "animate", "args": [[f.name], jump]} for f in frames]
    buttons: list = [{"label": "Play", "method": "animate", "args": [None, play]}]
    buttons += [{"label": "Pause", "method": "animate", "args": [[None], jump]}]
    clear, grid = "rgba(0,0,0,0)", {"gridcolor": "#88888833", "zerolinecolor": "#888888"}
    figure = go.Figure(frames[start].data, frames[start].layout, frames).update_layout(
        template="none", height=500, paper_bgcolor=clear, plot_bgcolor=clear, dragmode=False,
        margin={"l": 50, "r": 15, "t": 90, "b": 150}, title={"font_size": 13, "y": 0.95},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom"}, font_color="#777777",
        sliders=[{"steps": steps, "active": start % len(steps), "pad": {"t": 76},
                  "currentvalue": {"prefix": f"{unit}: "}}],
        updatemenus=[{"type": "buttons", "direction": "left", "buttons": buttons,
                      "x": 1, "y": 0, "yanchor": "top", "pad": {"t": 58}}],
        xaxis=grid | {"title": {"text": x[0], "standoff": 4}, "range": _plain(x[1])},
        yaxis=grid | {"title": y[0], "range": _plain(y[1])},
    )  # fmt: skip
    config, about = {"displayModeBar": False, "responsive": True}, f"{y[0]} against {x[0]}"
    page = figure.to_html(config, False, False, post_script=_REFIT, full_html=False, div_id=name)
    box = f'<div class="slider" role="group" aria-label="{about}, by {unit}">{page}</div>'
    plot = json.loads(figure.to_json()) | {"config": config}
    display({"text/html": box, "application/vnd.plotly.v1+json": plot}, raw=True)


def curves(tables: Mapping, unit: str, x: str, y: str, span: ArrayLike, start: int = 0) -> None:
    """A slider over a parameter. Each value has a title, and a DataFrame of lines."""
    views = []
    for value, (title, table) in tables.items():
        looks = zip(table.items(), _looks(table), strict=True)
        lines = [{"y": _plain(v), "name": n, "line_color": c["color"]} for (n, v), c in looks]
        traces = [go.Scatter(x=_plain(table.index), mode="lines", **line) for line in lines]
        views.append((value, title, traces))
    name = "-".join(["drag", *unit.split()])
    _show(name, views, unit, (x, table.index[[0, -1]]), (y, span), start)


def betting_game(coins: Array, game: Game) -> None:
    """Step through the rounds of a game with coins of ±1."""
    views, rounds = [], list(range(1, len(coins) + 1))
    for k, coin, bet, wealth in zip(rounds, coins, game.bets, game.wealths, strict=True):
        side = f"{abs(bet):.2f} on {'heads' if bet > 0 else 'tails'}"
        side = side if round(bet, 9) else "nothing"
        story = f"Bets {side}. The coin shows {'heads' if coin < 0 else 'tails'}."
        x, bets, wealths = rounds[:k], _plain(game.bets[:k]), _plain(game.wealths[:k])
        bars = go.Bar(x=x, y=bets, name="bet", marker_color=OTHERS[1])
        line = go.Scatter(x=x, y=wealths, name="wealth", mode="lines+markers", line_color=OTHERS[0])
        views.append((k, f"{story}<br>The wealth is now {wealth:.2f}.", [bars, line]))
    span = game.bets.min() - 0.3, 1.1 * game.wealths.max()
    _show("betting-game", views, "round", ("round", [0.3, len(coins) + 0.7]), ("money", span))


def moving_bias(vectors: Array, biases: Mapping[str, Array]) -> None:
    """Watch each method's bias, one row for each task, move into the tasks' vectors."""

    def scatter(points: Array, name: str, **look: object) -> go.Scatter:
        return go.Scatter(x=_plain(points[:, 0]), y=_plain(points[:, 1]), name=name, **look)

    views = []
    for t in range(len(vectors)):
        traces = [scatter(vectors[: t + 1], "tasks so far", mode="markers", marker_color="#AAAAAA")]
        for (name, path), style in zip(biases.items(), _looks(biases), strict=True):
            tail = path[max(0, t - 7) : t + 1]
            dots = {"size": [5] * (len(tail) - 1) + [14], "opacity": 1}
            look = {"mode": "lines+markers", "line_color": style["color"], "marker": dots}
            traces.append(scatter(tail, name, **look))
        views.append((t + 1, f"The bias as task {t + 1} begins", traces))
    points = np.vstack([vectors, *biases.values()])
    x, y = np.transpose([points.min(0) - 0.5, points.max(0) + 0.5])
    _show("moving-bias", views, "task", ("first coordinate", x), ("second coordinate", y))
