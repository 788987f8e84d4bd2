"""Directives for theorems, proofs and algorithms, which keep the numbers that the paper gave them.

The syntax is the one that JupyterLab's MyST plugin reads, so a box also shows in a live notebook:

    :::{prf:theorem} An optional name
    :enumerator: 5
    :label: thm-5
    The statement.
    :::
"""

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.domains import Domain
from sphinx.util.docutils import SphinxDirective

KINDS = ["algorithm", "assumption", "corollary", "lemma", "proof", "proposition", "theorem"]


class Box(SphinxDirective):
    """A box of any kind. Each has the CSS class `proof`, and one such as `is-theorem`."""

    has_content = True
    optional_arguments = 1  # the name...
    final_argument_whitespace = True  # ...which may be several words
    option_spec = {
        "class": directives.class_option,
        "enumerator": directives.unchanged_required,
        "label": directives.unchanged_required,
        "nonumber": directives.flag,  # only JupyterLab needs this, as it numbers boxes by itself
    }

    def run(self) -> list[nodes.Node]:
        """The box, after a target for links if it has a label."""
        kind = self.name.removeprefix("prf:")
        title = f"{kind.title()} {self.options.get('enumerator', '')}".strip()
        if self.arguments:
            title += f" ({self.arguments[0]})"
        title_nodes, _ = self.state.inline_text(title, self.lineno)
        box = nodes.admonition(classes=["proof", f"is-{kind}", *self.options.get("class", [])])
        box += nodes.title(title, "", *title_nodes)
        self.state.nested_parse(self.content, self.content_offset, box)
        if "label" not in self.options:
            return [box]
        target = nodes.target(names=[self.options["label"]])
        self.state.document.note_explicit_target(target)
        return [target, box]


class Boxes(Domain):
    """Gives the directives their prefix, `prf:`."""

    name = "prf"
    label = "prf"
    directives = dict.fromkeys(KINDS, Box)

    def resolve_any_xref(self, *_: object) -> list:
        """Nothing: a box's label is an ordinary one, which Sphinx resolves by itself."""
        return []
