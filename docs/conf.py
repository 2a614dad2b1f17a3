"""Settings for Sphinx."""

import sys
from pathlib import Path

from sphinx.application import Sphinx

import galerkin_sw

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "galerkin_sw"
release = galerkin_sw.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"

# With these, the pages read the same here as on a code host.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

# A member whose docstring says ":meta private:" is left out.
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give the types in words

# With these, names that share a description, as "left, right", share one entry.
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]


def name_the_base(
    app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Link a class to its nearest public base, whose entry has the methods that it inherits."""
    if isinstance(member, type):
        public = [
            kind for kind in member.__mro__[1:] if kind.__name__ in galerkin_sw.__all__
        ]
        if public:
            lines[:0] = [f"Subclass of `{public[0].__name__}`.", ""]


def setup(app: Sphinx) -> None:
    """Connect the function above."""
    app.connect("autodoc-process-docstring", name_the_base)
