"""The colours and line styles that plots and sliders share.

A curve's name sets its look: "lazy, ONS" has the lazy method's colour and the ONS bettor's dashes.
Most colours are Okabe and Ito's. They stay apart for colour-blind readers.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator

GREEN = "#009E73"
BLUE = "#0072B2"
VERMILION = "#D55E00"
PURPLE = "#AA4499"
ORANGE = "#E69F00"
SKY = "#56B4E9"
INDIGO = "#332288"
GREY = "#999999"
TASK_GREY = "#AAAAAA"  # pale, so that a bias stands out among the tasks' vectors

#: The colour of each of the paper's methods.
METHODS = {
    "independent": GREEN,
    "lazy": BLUE,
    "aggressive": VERMILION,
    "oracle": "#555555",
}
#: The colours for anything else, in the order in which they are handed out.
OTHERS = (PURPLE, ORANGE, SKY, INDIGO, GREY)

# In these two tables, the first entry that a name contains is the one that counts.
COLOURS = METHODS | {
    "pooled": INDIGO,
    "alone": GREEN,
    "shared": VERMILION,
    # How a sequence of gradients was found.
    "by search": PURPLE,
    "at distance": ORANGE,
    "random data": SKY,
    "exhaustive": INDIGO,
    # The steps of a proof.
    "tasks' magnitude": PURPLE,
    "tasks' direction": ORANGE,
    "bias's magnitude": SKY,
    "bias's direction": INDIGO,
    "convexity": GREY,
    "linear regret": SKY,
    "regret": INDIGO,
}
LINE_STYLES = {
    "KT": "-",
    "ONS": "--",
    "printed": ":",
    "pooled": ":",
    "by hand": ":",
}


def colours(names: Iterable[str]) -> dict[str, str]:
    """Choose the colours of curves that are drawn together.

    Args:
        names: The curves' names.

    Returns:
        The colour for each name. A bound or a ceiling is black. A name that contains an entry of
        `COLOURS` has that entry's colour. Any other gets a spare one.
    """
    chosen = {name: _look_up(name, COLOURS) for name in names}
    spare = spare_colours(chosen.values())
    for name in chosen:
        if name.startswith(("bound", "ceiling")):
            chosen[name] = "black"
        elif not chosen[name]:
            chosen[name] = next(spare)
    return chosen


def spare_colours(taken: Collection[str]) -> Iterator[str]:
    """Hand out the colours of `OTHERS` that a figure does not use yet.

    Args:
        taken: The colours in use.

    Returns:
        The unused colours, repeated without end. If none is unused, all of `OTHERS`.
    """
    unused = [colour for colour in OTHERS if colour not in taken]
    return itertools.cycle(unused or OTHERS)


def line_style(name: str) -> str:
    """Choose a curve's line style.

    Args:
        name: The curve's name.

    Returns:
        The Matplotlib style of the entry of `LINE_STYLES` that the name contains, or else solid.
    """
    return _look_up(name, LINE_STYLES) or "-"


def _look_up(name: str, table: dict[str, str]) -> str:
    """Return the value of the first key that `name` contains, or "" if it contains none."""
    for key, value in table.items():
        if key in name:
            return value
    return ""
