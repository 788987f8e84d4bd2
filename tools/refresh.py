"""Run notebooks and store their outputs: ``python tools/refresh.py NOTEBOOK...``."""

import base64
import io
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image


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
    for path in map(Path, sys.argv[1:]):
        print(path, flush=True)
        client = NotebookClient(nbformat.read(path, 4), record_timing=False, coalesce_streams=True)
        store(client.execute(cwd=path.parent), path)
