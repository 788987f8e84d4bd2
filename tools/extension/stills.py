"""Printable stand-ins for the outputs that need a browser: Plotly's figures and pandas' tables."""

import base64
import io
from collections import Counter
from typing import Any

from bs4 import BeautifulSoup
from sphinx.util.texescape import escape

LINE_STYLES = {"dash": "--", "dot": ":"}  # Plotly's names, and Matplotlib's


def picture(plot: dict) -> str:
    """Draw a Plotly figure as it is before its slider moves. The result is a PNG in base 64."""
    from matplotlib.figure import Figure  # slow to load, and the website does not need it

    figure = Figure(figsize=(6.4, 3.5), dpi=160, layout="constrained")
    axes = figure.subplots()
    for trace in plot["data"]:
        draw_trace(axes, trace)
    layout = plot["layout"]
    for name in "xy":
        axes.update(axis_properties(name, layout[f"{name}axis"]))
    axes.set_title(layout["title"]["text"].replace("<br>", " "), fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return base64.b64encode(png.getvalue()).decode()


def draw_trace(axes: Any, trace: dict) -> None:
    """Draw one of Plotly's series on Matplotlib's axes: as bars, or as a line, markers or both."""
    line = trace.get("line", {})
    look = {"color": line.get("color") or trace["marker"]["color"], "label": trace.get("name")}
    if trace["type"] == "bar":
        axes.bar(trace["x"], trace["y"], **look)
        return
    mode = trace.get("mode", "lines")
    style = LINE_STYLES.get(line.get("dash"), "-") if "lines" in mode else ""
    marker = "o" if "markers" in mode else ""
    axes.plot(trace["x"], trace["y"], style + marker, markersize=3.5, **look)


def axis_properties(name: str, axis: dict) -> dict:
    """Plotly's settings for the axis "x" or "y", under Matplotlib's names."""
    scale = "linear"
    limits = axis["range"]
    if axis.get("type") == "log":
        scale = "log"
        limits = [10**exponent for exponent in limits]
    return {f"{name}scale": scale, f"{name}label": axis["title"]["text"], f"{name}lim": limits}


def latex_table(html: str) -> str:
    """A DataFrame's HTML table in LaTeX. preamble.tex defines the command that it uses."""
    table: Any = BeautifulSoup(html, "html.parser").table
    rows = table_entries(table)
    lines = [" & ".join(row) + r"\\" for row in rows]
    lines.insert(len(table.thead.find_all("tr")), r"\midrule")
    body = "\n".join([r"\toprule", *lines, r"\bottomrule"])
    alignment = "r" * len(rows[0])
    return rf"\frametable{{{alignment}}}{{{body}}}"


def table_entries(table: Any) -> list[list[str]]:
    """The text of an HTML table, by rows. A merged cell fills its first place, and no other."""
    rows = []
    next_free_row: Counter = Counter()  # for each column, as a cell may reach down from above
    for number, row in enumerate(table.find_all("tr")):
        entries: list[str] = []
        for cell in row.find_all(["th", "td"]):
            while number < next_free_row[len(entries)]:
                entries.append("")
            next_free_row[len(entries)] = number + int(cell.get("rowspan", 1))
            entries.append(escape(cell.text, "xelatex"))
            entries += [""] * (int(cell.get("colspan", 1)) - 1)
        rows.append(entries)
    return rows
