"""How Sphinx builds the site. The pages are plain Markdown, so that they also read well in the repository."""

import logging
import sys
from pathlib import Path

import yure

sys.path.insert(0, str(Path(__file__).with_name("site")))
# A package of the theme prints every log message, which would bury the warnings under the gallery's progress.
logging.getLogger("yure").propagate = False

project = "yure"
author = copyright = "The yure developers"
release = yure.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "markdown_pages",
    "python_reference",
]
exclude_patterns = ["examples"]
templates_path = ["site/templates"]
myst_heading_anchors = 3
# They would turn the two hyphens of a flag into a dash.
smartquotes = False

autodoc_member_order = "bysource"
python_maximum_signature_line_length = 90
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}

html_theme = "furo"
html_title = f"yure {release}"
html_static_path = ["site/static"]
html_css_files = ["yure.css"]
html_copy_source = False
