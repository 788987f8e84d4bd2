"""Say what a figure draws, in text that can be compared across machines, as pixels cannot.

A figure's record has a line for each panel, for each thing drawn in it, and for each entry of a
legend. Words come before the bar, and groups of numbers after it:

    panel TITLE; X LABEL; Y LABEL; IS X LOG; IS Y LOG | X LIMITS, Y LIMITS
    KIND COLOUR LABEL | X COORDINATES, Y COORDINATES, VALUES
    key TEXT |

The notebooks store these records, so a change of format needs `make refresh`. tools/figures.py
reads them. This file runs inside the kernel, and can import nothing from `tools`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex

# A long series is cut into this many blocks, and only these summaries of each are kept.
BLOCKS = 8
SUMMARIES = (np.min, np.mean, np.max)


class Mark(NamedTuple):
    """One thing drawn in a panel."""

    artist: Any  # Matplotlib's object
    kind: str  # line, rule (as from axhline), band, cloud (a scatter), shape (a bar) or map
    colour: Any
    points: Any  # one row of x and y for each
    values: Any = ()  # what a map's colours stand for


def record(figure: Any) -> list[str]:
    """The lines that describe a Matplotlib figure."""
    lines: list[str] = []
    legends = list(figure.legends)
    for axes in figure.axes:
        legends.append(axes.get_legend())
        if axes.get_label() != "<colorbar>":
            lines += describe_panel(axes)
    for legend in filter(None, legends):
        lines += [f"key {text.get_text()} | " for text in legend.get_texts()]
    return lines


def describe_panel(axes: Any) -> Iterator[str]:
    """The panel's own line, and then one for each visible thing in it."""
    x_log = axes.get_xscale() == "log"
    y_log = axes.get_yscale() == "log"
    words = f"{axes.get_title()}; {axes.get_xlabel()}; {axes.get_ylabel()}; {x_log}; {y_log}"
    yield f"panel {words} | {numbers(axes.get_xlim(), x_log)}, {numbers(axes.get_ylim(), y_log)}"
    for mark in marks(axes):
        if not mark.artist.get_visible() or mark.artist.get_alpha() == 0:
            continue
        label = str(mark.artist.get_label())
        if label.startswith("_"):  # Matplotlib's name for an artist that was given none
            label = ""
        x, y = np.transpose(mark.points)
        groups = f"{numbers(x, x_log)}, {numbers(y, y_log)}, {numbers(mark.values)}"
        yield f"{mark.kind} {to_hex(mark.colour)} {label} | {groups}"


def marks(axes: Any) -> Iterator[Mark]:
    """Everything that is drawn in a panel."""
    for line in axes.lines:
        kind = "line" if line.get_transform() is axes.transData else "rule"
        yield Mark(line, f"{kind} {line.get_linestyle()}", line.get_color(), line.get_xydata())
    yield from map(collection_mark, axes.collections)
    for patch in axes.patches:
        outline = patch.get_patch_transform().transform(patch.get_path().vertices)
        yield Mark(patch, "shape", patch.get_facecolor(), outline)
    for image in axes.images:
        corners = np.reshape(image.get_extent(), (2, 2)).T
        yield Mark(image, "map", "none", corners, image.get_array())


def collection_mark(artist: Any) -> Mark:
    """Tell a colour map, a scatter and a filled band apart: Matplotlib calls each a collection."""
    if artist.get_array() is not None:
        bounds = np.reshape(artist.axes.dataLim.bounds, (2, 2))
        return Mark(artist, "map", "none", bounds, artist.get_array())
    if hasattr(artist, "get_sizes") and len(artist.get_sizes()):
        return Mark(artist, "cloud", artist.get_facecolor()[0], artist.get_offsets())
    vertices = [vertex for path in artist.get_paths() for vertex in path.vertices]
    colours = [*artist.get_facecolor(), *artist.get_edgecolor()]
    return Mark(artist, "band", colours[0], np.reshape(vertices, (-1, 2)))


def numbers(values: Any, log: bool = False) -> str:
    """The finite values as text, or their logarithms. A long series is summarised."""
    values = np.ma.asarray(values, dtype=float)
    if log:
        values = np.ma.log10(values)  # masks what has no logarithm
    values = np.ma.masked_invalid(values).compressed()
    if len(values) > BLOCKS * len(SUMMARIES):
        blocks = np.array_split(values, BLOCKS)
        values = [summary(block) for block in blocks for summary in SUMMARIES]
    return " ".join(f"{value:.5g}" for value in values)
