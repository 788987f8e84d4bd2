"""A figure is there whatever the reader's settings, and a missing or changed one is noticed."""

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tests.support.project import ROOT, edit, make_book, run, small_book
from tools import figures
from tools.kernel import recorder

DRAW = "import matplotlib.pyplot as plt\nplt.plot([1, 2, 4])\nprint(0.92)"


def picture(draw):
    figure, axes = plt.subplots()
    draw(axes)
    plt.close(figure)
    record = {"drawn": recorder.record(figure)}
    return [new_output("display_data", {"image/png": ""}, metadata=record)]


@pytest.mark.slow
def test_hostile_settings_lose_no_figure_and_nbval_notices_changes(tmp_path):
    project = small_book(tmp_path, index=DRAW)
    (tmp_path / "a file").touch()  # Matplotlib cannot keep its font cache here, and says so
    settings = {"MPLBACKEND": "Agg", "MPLCONFIGDIR": str(tmp_path / "a file" / "cache")}
    done = make_book(project, **settings)
    assert done.returncode == 0, done.stdout
    assert list((project / "_build/html/_images").glob("*.png"))

    path = project / "chapters" / "index.ipynb"
    assert run(project, "tools/refresh.py", path, **settings).returncode == 0
    assert len(figures.records(nbformat.read(path, 4).cells[1].outputs)) == 1

    def nbval():
        options = ["--nbval", "--nbval-sanitize-with", ROOT / "tests" / "nbval.cfg"]
        return run(project, "-m", "pytest", *options, path, **settings)

    assert nbval().returncode == 0
    edit(path, "[1, 2, 4]", "[1, 3, 4]")
    assert "The figure changed" in (done := nbval()).stdout and done.returncode == 1
    edit(path, "[1, 3, 4]", "[1, 2, 4]")
    edit(path, "print(0.92)", "print(0.93)")
    assert nbval().returncode == 1


@pytest.mark.slow
def test_an_empty_figure_fails_the_build(tmp_path):
    done = make_book(small_book(tmp_path, index=DRAW.replace("[1, 2, 4]", "[]")))
    assert done.returncode != 0 and "nothing drawn" in done.stdout


@pytest.mark.parametrize(
    "draw",
    [
        None,
        lambda axes: axes.axhline(1),
        lambda axes: axes.plot([np.nan, np.nan]),
        lambda axes: (axes.plot([1, 2]), axes.plot([], label="lost")),
    ],
)
def test_a_caption_needs_something_to_describe(draw):
    cell = new_code_cell(outputs=picture(draw) if draw else [])
    notebook = new_notebook(cells=[cell, new_markdown_cell(metadata={"tags": ["caption"]})])
    with pytest.raises(ValueError, match="page has a bad figure"):
        figures.check(notebook, "page")


@pytest.mark.parametrize(
    "draw",
    [
        lambda axes, y: axes.plot(y),
        lambda axes, y: axes.scatter(range(len(y)), y),
        lambda axes, y: axes.fill_between(range(len(y)), 0, y),
        lambda axes, y: axes.bar(range(5), y[::20]),
        lambda axes, y: axes.pcolormesh(y.reshape(10, 10)),
    ],
)
def test_rounding_is_forgiven_and_another_series_is_not(draw):
    y = np.linspace(1, 2, 100)
    stored, near, other = (
        picture(lambda axes, z=z: draw(axes, z)) for z in (y, y + 1e-9, y[::-1].copy())
    )
    assert figures.difference(stored, near) is None
    assert figures.difference(stored, other) and figures.difference(stored, [])
