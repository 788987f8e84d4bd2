"""Importing and compiling, in new processes."""

from tests.project import copy_of_project, python

PLAY = "import pfmtl; print(pfmtl.fixed_bias([([[1.0]] * 3, [9.0] * 3)]).losses[0]);"
HITS = "print(len(pfmtl.learners.learn.stats.cache_hits))"


def test_the_cache_is_used_until_any_file_changes(tmp_path):
    project = copy_of_project(tmp_path)
    assert python(project, PLAY + HITS) == ["9.0", "0"]
    assert python(project, PLAY + HITS) == ["9.0", "1"]
    losses = project / "pfmtl" / "losses.py"
    losses.write_text(losses.read_text().replace("return abs(error)", "return 2 * abs(error)"))
    assert python(project, PLAY + HITS) == ["18.0", "0"]


def test_it_runs_with_nowhere_to_write(tmp_path):
    """A file where each cache folder should be stops root too, which permissions would not."""
    project, blocked = copy_of_project(tmp_path), tmp_path / "pfmtl" / "__pycache__"
    blocked.touch()
    home = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert python(project, PLAY + HITS, **home) == ["9.0", "0"]
    assert not list(project.rglob("*.nbi"))


def test_the_import_is_light(tmp_path):
    loaded = set(python(tmp_path, "import sys, pfmtl; print(*sys.modules)"))
    assert loaded & {"numba", "matplotlib", "seaborn", "plotly", "pandas", "sklearn"} == {"numba"}
