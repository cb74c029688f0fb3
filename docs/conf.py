"""Build the manual with: sphinx-build -W docs build/site"""

from netsim.version import VERSION

project = "netsim"
version = release = VERSION
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
html_theme = "furo"
html_show_copyright = False
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
