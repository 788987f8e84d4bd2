"""Run notebooks and store their outputs: ``python tools/refresh.py NOTEBOOK...``."""

import base64
import io
import sys
from pathlib import Path

import nbformat
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write a notebook, with its figures reduced to a palette, which makes them a third the size.

    The opening page's figure is also the README's.
    """
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                image = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
                small = io.BytesIO()
                palette = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
                palette.save(small, "png", optimize=True)
                output.data["image/png"] = base64.b64encode(small.getvalue()).decode()
                if path.stem == "index":
                    (path.parent / "_static" / "headline.png").write_bytes(small.getvalue())
    nbformat.write(notebook, path)


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    from tools.execute import run_all, surroundings

    paths = [Path(name).resolve() for name in sys.argv[1:]]
    try:
        notebooks = run_all(ROOT, paths, surroundings(ROOT))
    except ValueError as error:
        sys.exit(f"{error}\nNo notebook was changed.")
    for notebook, path in zip(notebooks, paths, strict=True):
        del notebook.metadata["seconds"]
        store(notebook, path)
