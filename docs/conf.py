import os
from importlib.metadata import version as installed_version

from sphinx_gallery.sorting import ExplicitOrder

os.environ["TQDM_DISABLE"] = "1"  # or the gallery would show the progress bars

project = "sksurv-tdroc"
copyright = "2026, the sksurv-tdroc developers"
release = installed_version(project)

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
autodoc_typehints = "none"
# These would be the same file as the functions' on a disk that ignores case.
autosummary_filename_map = {"sksurv_tdroc.Calibration": "sksurv_tdroc.Calibration-class"}
default_role = "literal"
numpydoc_show_class_members = False
plot_html_show_formats = plot_html_show_source_link = False
plot_formats = [("png", 150)]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": ExplicitOrder(["plot_quickstart.py", "*"]),
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
# The manual is flat, so only the gallery and the generated reference pages have a section to list.
html_sidebars = {"[!g]*": []}
html_theme_options = {"header_links_before_dropdown": 6}
