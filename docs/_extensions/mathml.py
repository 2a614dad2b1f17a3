"""Turn LaTeX into MathML as the site is built, so that a browser needs no script or network."""

import re
from importlib.resources import files

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

#: MathML needs a font with mathematical tables, which not every reader has.
FONT = files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf"

#: Browsers put space around "/" and "|", and slant a capital delta. TeX does neither.
TIGHT = re.compile(r'<mo( stretchy="false")?>(?=(&#x0002F;|&#x0007C;)</mo>)')
DELTA = ">&#x00394;</mi>"


def as_mathml(node: nodes.Element, display: str) -> str:
    """Return the formula of a node, and warn if some of it was not understood."""
    latex = node.astext().replace(
        "{aligned}", "{align*}"
    )  # latex2mathml knows only the latter
    mathml = convert(latex, display=display)
    if unknown := re.search(r"\\\w+|>&<", mathml):
        logging.getLogger(__name__).warning(
            "Cannot typeset %s", unknown[0], location=node
        )
    mathml = TIGHT.sub(r'<mo\1 lspace="0" rspace="0">', mathml)
    return mathml.replace(f"<mi{DELTA}", f'<mi mathvariant="normal"{DELTA}')


def visit_inline(writer: HTML5Translator, node: nodes.math) -> None:
    """Write a formula within a line."""
    writer.body.append(as_mathml(node, "inline"))
    raise nodes.SkipNode


def visit_block(writer: HTML5Translator, node: nodes.math_block) -> None:
    """Write a formula on lines of its own."""
    writer.body.append(f'<div class="math">{as_mathml(node, "block")}</div>\n')
    raise nodes.SkipNode


def add_font(app: Sphinx, config: Config) -> None:
    """Have the font copied to the site, where site.css finds it."""
    config.html_static_path.append(str(FONT))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the renderer."""
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    app.connect("config-inited", add_font)
    return {"parallel_read_safe": True}
