"""The manual as a site. `make docs` builds it into docs/_site/."""

from docutils import nodes
from latex2mathml.converter import convert

from gridfold import __version__

project = html_title = "gridfold"
author = "the gridfold developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_site"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"

html_theme = "furo"
html_show_copyright = False
html_math_renderer = "mathml"


def _equation(display):
    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    """Browsers draw MathML themselves, so the site needs no script from the internet."""
    app.add_html_math_renderer("mathml", _equation("inline"), _equation("block"))
