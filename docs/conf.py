"""How `make docs` builds the manual with Sphinx.

The source folder is the repository's root, so that a relative link means the same here and on the site.
"""

import inspect
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from planner import __version__, api

project = "resilience-planner"
release = __version__
language = "en"

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*/*.md", "instances/*/README.md"]
exclude_patterns = [".*", "build", "results", "site"]  # not even searched
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
myst_dmath_allow_space = False  # so that two amounts in dollars are not taken for a formula

default_role = "code"  # the code's docstrings quote names as Markdown does
autodoc_class_signature = "separated"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
python_use_unqualified_type_names = True

html_theme = "furo"
html_title = project
html_math_renderer = "mathml"  # Sphinx's default fetches MathJax from another host
html_copy_source = False
html_show_search_summary = False  # a browser refuses to fetch the excerpts from local files
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the sidebar from the README's table of pages, whose bold rows are the captions."""
    if name != root_doc:
        return
    _, *parts = re.split(r"^\| \*\*(.+?)\*\*.*$", source[0].partition("\n## Manual\n")[2], flags=re.MULTILINE)
    for caption, rows in zip(parts[::2], parts[1::2], strict=True):
        entries = [f"{title} <{page}>" for title, page in re.findall(r"\[([^]]+)\]\(([^)#]+)\.md\)", rows)]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```\n"])


def add_api_reference(app: Sphinx, name: str, source: list[str]) -> None:
    """Added here, since Sphinx's directives would show as code in the repository."""
    if name != "docs/reference/python":
        return
    functions = [each for each in api.__all__ if inspect.isfunction(getattr(api, each))]
    classes = [each for each in api.__all__ if each not in functions]
    members = "   :members:\n   :undoc-members:\n   :exclude-members: __init__, __new__"
    for title, directives in (
        ("Functions", [f".. autofunction:: planner.api.{each}" for each in functions]),
        ("Results and errors", [f".. autoclass:: planner.api.{each}\n{members}" for each in classes]),
    ):
        source[0] += "\n\n".join([f"\n## {title}", "```{eval-rst}", *directives, "```\n"])


def escape_plain_text(app: Sphinx, kind: str, name: str, _: object, __: object, lines: list[str]) -> None:
    """A field's docstring is plain text, in which `as_built_` is no link and a colon follows no type."""
    if kind in ("attribute", "property"):
        escaped = [re.sub(r"(?<=\w)_(?=[\s,.]|$)", r"\\_", line) for line in lines]
        lines[:] = ["..", "", *escaped]  # an empty comment takes the line in which Napoleon seeks a type


def add_index_page(app: Sphinx, error: Exception | None) -> None:
    """Web servers look for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def write_formula(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    """As MathML, which browsers draw without scripts."""
    writer.body.append(convert(node.astext(), display="inline" if isinstance(node, nodes.math) else "block"))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_navigation)
    app.connect("source-read", add_api_reference)
    app.connect("autodoc-process-docstring", escape_plain_text, priority=100)  # before Napoleon
    app.connect("build-finished", add_index_page)
