"""What paper needs in place of things that move, fold or are HTML."""

import base64
import io
import re
from pathlib import Path

from bs4 import BeautifulSoup
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.texescape import escape

PLOTLY = "application/vnd.plotly.v1+json"
DASHES = {"dash": "--", "dot": ":"}


def still(plot: dict) -> str:
    """Draw the frame at which a slider starts, as a PNG."""
    from matplotlib.figure import Figure

    figure, layout = Figure((6.4, 3.5), 160, layout="constrained"), plot["layout"]
    axes = figure.subplots()
    for trace in plot["data"]:
        line, mode = trace.get("line", {}), trace.get("mode", "lines")
        look = {"color": line.get("color") or trace["marker"]["color"], "label": trace.get("name")}
        if trace["type"] == "bar":
            axes.bar(trace["x"], trace["y"], **look)
        else:
            style = DASHES.get(line.get("dash"), "-") * ("lines" in mode)
            axes.plot(trace["x"], trace["y"], style + "o" * ("markers" in mode), ms=3.5, **look)
    for name in "xy":
        axis = layout[f"{name}axis"]
        log = axis.get("type") == "log"
        axes.set(**{f"{name}scale": "log" if log else "linear"})
        ends = [10**end if log else end for end in axis["range"]]
        axes.set(**{f"{name}label": axis["title"]["text"], f"{name}lim": ends})
    axes.set_title(layout["title"]["text"].replace("<br>", " "), fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)
    figure.savefig(picture := io.BytesIO(), format="png")
    return base64.b64encode(picture.getvalue()).decode()


def tabular(html: str) -> str:
    """A DataFrame's table, in LaTeX."""
    table, rows, spans = BeautifulSoup(html, "html.parser").table, [], {}
    for row in table.find_all("tr"):
        cells, entries = row.find_all(["th", "td"]), []
        while cells or spans.get(len(entries)):
            if spans.get(len(entries)):
                spans[len(entries)] -= 1
                entries.append("")
                continue
            cell = cells.pop(0)
            spans[len(entries)] = int(cell.get("rowspan", 1)) - 1
            entries += [escape(cell.text, "xelatex")] + [""] * (int(cell.get("colspan", 1)) - 1)
        rows.append(entries)
    lines = [" & ".join(row) + r"\\" for row in rows]
    lines.insert(len(table.thead.find_all("tr")), r"\midrule")
    body = "\n".join([r"\toprule", *lines, r"\bottomrule"])
    return rf"\frametable{{{'r' * len(rows[0])}}}{{{body}}}"


def lay_out(notebook: NotebookNode) -> None:
    """Print every solution, proof and check, and leave out the code that only draws."""
    cells = []
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\s*Drag the slider[^.]*\.", "", cell.source)
        tags = cell.metadata.get("tags", [])
        unfolded = {"hide-input": "remove-input", "hide-cell": ""}
        cell.metadata.tags = [tag for old in tags if (tag := unfolded.get(old, old))]
        for output in list(cell.get("outputs", [])):
            data = output.get("data", {})
            if PLOTLY in data:
                output.data = {"image/png": still(data[PLOTLY])}
            elif 'class="dataframe"' in data.get("text/html", ""):
                cell.outputs.remove(output)
                cells.append(
                    new_markdown_cell(f"```{{raw}} latex\n{tabular(data['text/html'])}\n```")
                )
            elif "text/html" in data and "text/plain" not in data:
                raise ValueError(
                    f"this cell's output is only HTML, so cannot be printed:\n{cell.source}"
                )
    notebook.cells = cells


def dress(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Colour each box as the web pages do: Sphinx styles a box by the class of its container."""
    if app.builder.format != "latex":
        return
    # Sphinx would make a chapter of each section of the opening page.
    root = next(node for node in doctree.children if isinstance(node, nodes.section))
    opening = [node for node in root[1:] if not node.next_node(addnodes.start_of_file)]
    for node in opening:
        root.remove(node)
    root.insert(1, nodes.section("", nodes.title(text="Preface"), *opening, ids=["preface"]))
    for empty in [node for node in doctree.findall(nodes.paragraph) if not node.children]:
        if isinstance(empty.parent, nodes.entry):  # it would double the height of its row
            empty.parent.remove(empty)
    for box in list(doctree.findall(nodes.admonition)):
        kind = "ours" if "ours" in box["classes"] else "paper" * ("proof" in box["classes"])
        if kind and "is-proof" not in box["classes"]:
            wrapper = nodes.container(classes=[kind])
            box.parent.insert(box.parent.index(box), wrapper)
            box.parent.remove(box)
            wrapper += box


def configure(app: Sphinx, config: Config) -> None:
    config.latex_use_xindy = False
    config.latex_toplevel_sectioning = "chapter"
    config.latex_domain_indices = False
    config.latex_elements = {
        "papersize": "a4paper",
        "pointsize": "11pt",
        "extraclassoptions": "openany,oneside",
        "fncychap": "",
        "tableofcontents": r"\renewcommand{\contentsname}{Contents}\sphinxtableofcontents",
        "figure_align": "H",
        "printindex": "",
        "fontpkg": "",
        "fvset": r"\fvset{fontsize=\footnotesize}",
        "sphinxsetup": "hmargin=2.6cm, vmargin=2.6cm",
        "preamble": Path(__file__).with_name("preamble.tex").read_text("utf-8"),
    }


def setup(app: Sphinx) -> None:
    app.connect("config-inited", configure, priority=900)
    app.connect("doctree-resolved", dress)
