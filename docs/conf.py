"""Settings for Sphinx."""

import galerkin_sw

project = "galerkin_sw"
release = galerkin_sw.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False
default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"

# With these, the pages read the same here as on a code host.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
