"""The Sphinx extension of this book: fresh runs, the paper's numbers, and the verdict table."""

import html
import platform
import re
import shutil
from importlib import metadata, resources
from pathlib import Path

import nbformat
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx_proof.directive import ElementDirective
from sphinx_proof.nodes import unenumerable_node

PACKAGES = [
    "pfmtl",
    "numpy",
    "numba",
    "scipy",
    "pandas",
    "scikit-learn",
    "matplotlib",
    "plotly",
    "jupyter-book",
]

# Plotly stops an animation by rejecting its promise, with no reason given.
PAUSE_IS_NO_ERROR = 'addEventListener("unhandledrejection", e => e.reason ?? e.preventDefault())'


def rerun_everything(app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> set[str]:
    """Sphinx cannot see that a notebook depends on the package, so no page is ever up to date."""
    return env.found_docs


def attach_captions(app: Sphinx, name: str, source: list[str]) -> None:
    """Make a text cell tagged "caption" the caption of the figure above it.

    A caption in a cell's metadata, where MyST-NB wants it, would be invisible in JupyterLab.
    """
    if str(app.env.doc2path(name)).endswith(".ipynb"):
        notebook, kept = nbformat.reads(source[0], 4), []
        for cell in notebook.cells:
            if "caption" in cell.metadata.get("tags", []):
                options = kept[-1].metadata.get("mystnb", {})
                kept[-1].metadata.mystnb = options | {"figure": {"caption": cell.source.strip("*")}}
            else:
                kept.append(cell)
        notebook.cells = kept
        source[0] = nbformat.writes(notebook)


def title_boxes(app: Sphinx, doctree: nodes.document) -> None:
    """Put a box's `:enumerator:` after its kind, so that it carries the paper's number."""
    for box in doctree.findall(unenumerable_node):
        box[0].insert(0, nodes.Text(box.get("enumerator", "")))


def accept_enumerator() -> None:
    """Teach sphinx-proof the option with which JupyterLab's MyST numbers a box."""
    run = ElementDirective.run

    def run_numbered(self: ElementDirective) -> list[nodes.Node]:
        self.options["nonumber"] = None
        (box,) = run(self)
        box["enumerator"] = self.options.get("enumerator", "")
        return [box]

    if "enumerator" not in ElementDirective.option_spec:
        ElementDirective.option_spec["enumerator"] = directives.unchanged_required
        ElementDirective.run = run_numbered


def table(name: str, head: list[str], rows: list[list[str]]) -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in head)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines[1:])
    return (
        f'<div class="pst-scrollable-table-container"><table class="table" id="{name}">'
        f"<thead><tr>{lines[0]}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def paper_order(row: list[str]) -> tuple[int, int]:
    """The numbered statements, then the figures, then the other claims in the book's order."""
    match = re.search(r">(Asm|Prop|Cor|Thm|Fig)\. (\d+)", row[0])
    return (match[1] == "Fig", int(match[2])) if match else (2, 0)


def verdict_table(app: Sphinx, page: str) -> str:
    """Gather the verdicts from the notebooks as this build executed them."""
    rows = []
    for name in sorted(app.env.found_docs):
        executed = Path(app.env.mystnb_config.output_folder, f"{name}.ipynb")
        for cell in nbformat.read(executed, 4).cells if executed.exists() else []:
            for output in cell.get("outputs", []):
                if found := output.get("metadata", {}).get("verdict"):
                    link = f"{app.builder.get_relative_uri(page, name)}#{found['anchor']}"
                    claim = f'<a href="{link}">{html.escape(found["claim"])}</a>'
                    outcome = f'<b class="{found["outcome"].split()[-1]}">{found["outcome"]}</b>'
                    rows.append([claim, outcome, html.escape(found["evidence"])])
    if not rows:
        raise ExtensionError("no chapter gave a verdict, so the verdict table would be empty")
    rows.sort(key=paper_order)
    return table("verdicts", ["claim", "verdict", "measured"], rows)


def version_table(app: Sphinx, page: str) -> str:
    rows = [["Python", platform.python_version()], *([p, metadata.version(p)] for p in PACKAGES)]
    return table("version-table", ["software", "version"], rows)


def time_table(app: Sphinx, page: str) -> str:
    rows = []
    for name, data in sorted(app.env.nb_metadata.items()):
        if run := data.get("exec_data"):
            rows.append([app.env.titles[name].astext(), f"{run['runtime']:.0f}"])
    return table("time-table", ["chapter", "seconds"], rows)


def fill_tables(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Replace the comments that stand for tables. A live notebook just hides them."""
    makers = {
        "<!-- verdict table -->": verdict_table,
        "<!-- time table -->": time_table,
        "<!-- version table -->": version_table,
    }
    for raw in list(doctree.findall(nodes.raw)):
        if make := makers.get(raw.astext().strip()):
            raw.replace_self(nodes.raw("", make(app, page), format="html"))


def add_plotly(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Serve Plotly's script from the book itself, to the pages that need it."""
    if "plotly-graph-div" in context.get("body", ""):
        static = Path(app.outdir, "_static")
        static.mkdir(exist_ok=True)
        shutil.copyfile(
            resources.files("plotly") / "package_data" / "plotly.min.js", static / "plotly.min.js"
        )
        app.add_js_file("plotly.min.js")
        app.add_js_file(None, body=PAUSE_IS_NO_ERROR)


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Jupyter Book loads Thebe, which we do not use, twice. The second time is an error."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def setup(app: Sphinx) -> dict:
    accept_enumerator()
    app.connect("env-get-outdated", rerun_everything)
    app.connect("source-read", attach_captions)
    app.connect("doctree-read", title_boxes)
    app.connect("doctree-resolved", fill_tables)
    app.connect("html-page-context", add_plotly)
    app.connect("html-page-context", drop_thebe)
    return {"parallel_read_safe": False}
