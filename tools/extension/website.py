"""What only the HTML has: scripts, the download button, and the buttons for Binder and Colab."""

import json
import re
import shutil
from importlib import resources
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

BLANK = 'address = ""'  # in each notebook's first cell, which installs the package
PUBLISHED = "published"  # the branch that the workflow writes the offered notebooks to

# Plotly stops an animation by rejecting its promise, with no reason given.
PAUSE_IS_NO_ERROR = 'addEventListener("unhandledrejection", e => e.reason ?? e.preventDefault())'


def address(config: Config) -> str:
    """The repository's URL from _config.yml, or "" if it has none."""
    return (config.html_theme_options.get("repository_url") or "").rstrip("/")


def with_address(notebook: str, url: str) -> str:
    """The JSON text of a notebook, changed so that its first cell installs from this URL."""
    filled = f"address = {json.dumps(url)}"
    # Inside the JSON, a line of code is escaped, but need not have quotes of its own.
    return notebook.replace(json.dumps(BLANK)[1:-1], json.dumps(filled)[1:-1], 1)


def choose_buttons(app: Sphinx, config: Config) -> None:
    """Offer Binder and Colab only for a repository on GitHub, where both can open it."""
    options = config.html_theme_options
    url = address(config)
    if url.startswith("https://github.com/"):
        options["repository_url"] = url.removesuffix(".git")
        options["use_repository_button"] = True
    else:
        options["launch_buttons"] = {}


def finish_page(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Adjust a page's scripts and buttons, just before Sphinx fills its template from `context`."""
    if "plotly-graph-div" in context.get("body", ""):
        add_plotly(app)
    # Jupyter Book loads Thebe, which the book does not use, twice. The second time is an error.
    scripts = context["script_files"]
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}".lower()]
    redirect_colab(page, context)


def add_plotly(app: Sphinx) -> None:
    """Have the current page load Plotly from the book itself, so that it works offline."""
    static = app.outdir / "_static"
    static.mkdir(exist_ok=True)
    script = resources.files("plotly") / "package_data/plotly.min.js"
    shutil.copyfile(str(script), static / script.name)
    app.add_js_file(script.name)
    app.add_js_file(None, body=PAUSE_IS_NO_ERROR)


def redirect_colab(page: str, context: dict) -> None:
    """Send Colab to the published copy of a notebook, which knows where to install from."""
    published = rf"\1/blob/{PUBLISHED}/{page}.ipynb"
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                button["url"] = re.sub(r"(/github/[^/]+/[^/]+)/blob/.*", published, button["url"])


def offer_sources(app: Sphinx, error: Exception | None) -> None:
    """Write the files behind the download buttons, with the address in each notebook.

    Each is also written as a script for download.js, because a page that was opened from disk may
    load a script, but may not fetch a file.
    """
    if error or app.builder.format != "html":
        return
    for name in app.env.found_docs:
        source = Path(app.env.doc2path(name))
        text = source.read_text("utf-8")
        if source.suffix == ".ipynb":
            text = with_address(text, address(app.config))
        copy = app.outdir / f"_sources/{name}{source.suffix}"
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, "utf-8")
        Path(f"{copy}.js").write_text(f"saveSource({json.dumps([source.name, text])})", "utf-8")
