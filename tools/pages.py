"""From an executed notebook to its page: captions, verdicts, and the tables that gather them."""

import platform
import re
from importlib import metadata

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

PACKAGES = "pfmtl numpy numba scipy pandas scikit-learn matplotlib plotly jupyter-book"


def plain(text: str) -> str:
    """Text that Markdown will leave as it is."""
    text = re.sub(r"([\\`*_\[\]<>$|&{}])", r"\\\1", text)
    return re.sub(r"^(\d*)([-+#.)])(?=[#\s])", r"\1\\\2", text)  # "3. Title" would start a list


def verdicts(cell: NotebookNode) -> list[dict]:
    found = (output.get("metadata", {}).get("verdict") for output in cell.get("outputs", []))
    return list(filter(None, found))


def lay_out(notebook: NotebookNode) -> None:
    """Attach each caption to the figure above it, and turn verdicts into text of the page.

    A caption in a cell's metadata, where MyST-NB wants it, would be invisible in JupyterLab.
    """
    cells = []
    for cell in notebook.cells:
        if "caption" in cell.metadata.get("tags", []):
            options = cells[-1].metadata.get("mystnb", {})
            cells[-1].metadata.mystnb = options | {"figure": {"caption": cell.source.strip("*")}}
            continue
        cells.append(cell)
        for found in verdicts(cell):
            claim = plain(": ".join(filter(None, [found["claim"], found.get("says")])))
            box = (
                f"({found['anchor']})=\n:::{{container}} verdict\n**Claim:** {claim}. "
                f"**Our verdict: {found['outcome']}.**\\\n{plain(found['evidence'])}\n:::"
            )
            cells.append(new_markdown_cell(box))
            cell.outputs = [o for o in cell.outputs if "verdict" not in o.get("metadata", {})]
    notebook.cells = cells


def _table(name: str, widths: str, head: list[str], rows: list[list[str]]) -> str:
    lines = ["* - " + "\n  - ".join(row) for row in [head, *rows]]
    options = f":name: {name}\n:header-rows: 1\n:widths: {widths}\n:class: longtable\n"
    return "```{list-table}\n" + options + "\n" + "\n".join(lines) + "\n```"


def _paper_order(found: dict) -> tuple[int, int]:
    """The numbered statements, the figures, the remarks by section, and then the rest."""
    match = re.match(r"(Asm|Prop|Cor|Thm|Fig|Sec)\. (\d+)", found["claim"])
    return ({"Fig": 1, "Sec": 2}.get(match[1], 0), int(match[2])) if match else (3, 0)


def _claims(name: str, found: list[dict]) -> str:
    rows = [
        [
            f"[{plain(v['claim'])}](#{v['anchor']})" + f": {plain(v['says'])}" * bool(v["says"]),
            f"[**{v['outcome']}**]{{.{v['outcome'].split()[-1]}}}",
            plain(v["evidence"]),
        ]
        for v in sorted(({"says": ""} | v for v in found), key=_paper_order)
    ]
    return _table(name, "38 14 48", ["claim", "verdict", "measured"], rows)


def tables(notebooks: list[NotebookNode]) -> dict[str, str]:
    """The text for each comment that stands for a table. A live notebook just hides those."""
    found = [v for notebook in notebooks for cell in notebook.cells for v in verdicts(cell)]
    times = [[_title(notebook), f"{notebook.metadata.seconds:.0f}"] for notebook in notebooks]
    versions = [[name, metadata.version(name)] for name in PACKAGES.split()]
    versions.insert(0, ["Python", platform.python_version()])
    return {
        "<!-- verdict table -->": _claims("verdicts", found),
        "<!-- time table -->": _table("time-table", "3 1", ["chapter", "seconds"], times),
        "<!-- version table -->": _table("version-table", "3 1", ["software", "version"], versions),
    }


def _title(notebook: NotebookNode) -> str:
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return plain(next(texts, "").partition("\n")[0].lstrip("# "))
