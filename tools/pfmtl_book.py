"""The Sphinx extension of this book. It decides which chapters to run and which pages to read."""

import copy
import json
import os
from pathlib import Path
from pprint import pformat

import nbformat
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError

from tools import boxes, execute, links, pages, printing, website

FRAME = "/"  # the key of the stamp for what all pages share: link targets, contents and styles


class Book:
    """Sphinx cannot see that a page depends on the package, the data or another page's verdict.

    So each page gets a stamp, the digest of all that went into it, once a build has passed.
    """

    def prepare(self, app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> set[str]:
        paths = {name: Path(env.doc2path(name)) for name in sorted(env.found_docs)}
        chapters = {name: path for name, path in paths.items() if path.suffix == ".ipynb"}
        key = execute.surroundings(Path(app.srcdir))
        if os.environ.get("PFMTL_STORED"):  # a preview, which runs nothing
            notebooks = [nbformat.read(path, 4) for path in chapters.values()]
            for notebook in notebooks:
                notebook.metadata.seconds = 0
        else:
            try:
                notebooks = execute.run_all(Path(app.srcdir), list(chapters.values()), key)
            except ValueError as error:
                raise SphinxError(str(error)) from None
        self.notebooks = dict(zip(chapters, notebooks, strict=True))
        contents = [name.removesuffix(".ipynb") for name in app.config.external_site_map]
        self.tables = pages.tables([self.notebooks[name] for name in contents if name in chapters])
        shared = key, execute.contents(execute.TOOLS.glob("*"))
        self.stamps = {}
        for name, path in paths.items():
            text = json.dumps(self.notebooks.get(name), sort_keys=True) + path.read_text("utf-8")
            tables = [table for mark, table in self.tables.items() if mark in text]
            self.stamps[name] = execute.digest(shared, app.builder.format, text, tables)
        self.file = Path(app.doctreedir, "stamps.json")
        old = json.loads(self.file.read_text("utf-8")) if self.file.exists() else {}
        self.old_frame = old.get(FRAME)
        same = {name: stamp for name, stamp in self.stamps.items() if old.get(name) == stamp}
        same = {name: same[name] for name in set(same).difference(*changes)}
        self.file.parent.mkdir(parents=True, exist_ok=True)
        self.file.write_text(json.dumps(same), "utf-8")
        return set(paths) - set(same)

    def read(self, app: Sphinx, name: str, source: list[str]) -> None:
        def filled(text: str) -> str:
            for mark, table in self.tables.items():
                text = text.replace(mark, table)
            return text

        if name not in self.notebooks:
            source[0] = filled(source[0])
            return
        notebook = copy.deepcopy(self.notebooks[name])
        pages.lay_out(notebook)
        for cell in notebook.cells:
            cell.source = filled(cell.source) if cell.cell_type == "markdown" else cell.source
        if app.builder.format == "latex":
            printing.lay_out(notebook)
        source[0] = nbformat.writes(notebook)

    def relink(self, app: Sphinx, env: BuildEnvironment) -> set[str]:
        """Write the unchanged pages again only if something that they can point to has changed."""
        exercises = getattr(env, "sphinx_exercise_registry", {})
        targets = (
            [env.domaindata[name] for name in ("std", "py", "math", "citation")],
            {name: headings.pformat() for name, headings in env.tocs.items()},
            {label: entry["node"][0].astext() for label, entry in exercises.items()},
            env.toc_fignumbers,
        )
        files = [Path(app.srcdir, "_toc.yml"), *Path(app.srcdir, "chapters/_static").rglob("*")]
        self.stamps[FRAME] = execute.digest(pformat(targets), execute.contents(files))
        return set() if self.stamps[FRAME] == self.old_frame else env.found_docs

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if not error and not app.statuscode and not app._warncount:
            self.file.write_text(json.dumps(self.stamps), "utf-8")


def setup(app: Sphinx) -> dict:
    book = Book()
    app.connect("env-get-outdated", book.prepare)
    app.connect("source-read", book.read)
    app.connect("env-get-updated", book.relink, priority=900)  # once the figures are numbered
    app.connect("build-finished", book.finish)
    for part in (boxes, links, printing, website):
        part.setup(app)
    return {"parallel_read_safe": False}
