"""The manual as a site that needs no network: ``sphinx-build -W docs build/manual``.

The pages are plain Markdown for GitHub. What the site needs besides is added as they are read: the
README as its first page, the text of each example, and MathML for the formulas.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import pepv_hc

ROOT = Path(__file__).parents[1]
SIDEBAR = {
    "Start": ["tutorial", "which-tool", "examples"],
    "Guide": [
        "problems",
        "functions",
        "results",
        "sweeps",
        "stability",
        "low-rank",
        "certify",
        "large-runs",
        "backends",
    ],
    "How it works": ["method", "ends", "linear", "paper", "benchmarks", "architecture"],
    "Look-up": ["api", "reference", "compatibility"],
}

project, author = "pepv_hc", "The pepv_hc developers"
release = pepv_hc.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
highlight_language = "none"
default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types in the user's terms.
autodoc_preserve_defaults = True
# Names that share a description stay together, and a shape such as (n, k) is not taken for a link.
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pepv_hc {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False
# Summaries are fetched from the pages, which a browser forbids under file://.
html_show_search_summary = False


def complete_page(app, name, source):
    text = source[0]
    if name == "index":
        app.env.note_dependency(ROOT / "README.md")
        text = first_page()
    if name == "examples":
        listing = r"```{literalinclude} \1\n:language: python\n```"
        text = re.sub(r"(?m)^Script: \[.*\]\((.*)\)$", listing, text)
    # A link to a script leads to its listing, which is labelled with the name of the file.
    text = re.sub(r"\]\(\.\./examples/(\w+\.py)\)", r"](#\1)", text)
    source[0] = re.sub(r"(```\{literalinclude\} \S*/(\S+))", r"\1\n:name: \2\n:caption: \2", text)


def first_page():
    """The README with its links as seen from this folder, and the sidebar."""

    def moved(link):
        path = link[2].rstrip("/")
        if path == "examples":
            return f"{link[1]}examples.md"
        return link[1] + (path.removeprefix("docs/") if path.startswith("docs/") else f"../{path}")

    readme = (ROOT / "README.md").read_text("utf-8")
    parts = [re.sub(r'(\]\(|src=")(?!\w+:|#)([^)"\s]+)', moved, readme)]
    for caption, pages in SIDEBAR.items():
        parts += ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
    return "\n".join(parts)


def escape_maths(app, what, name, value, options, lines):
    """reStructuredText would take |x| for a substitution, and end no literal before a power."""
    for k, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            line = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)
            lines[k] = re.sub("``(?=[²³ᵀᴴ])", r"``\\ ", line)


def inline_formula(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def displayed_formula(writer, node):
    writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>\n')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_maths)
    app.add_html_math_renderer("mathml", (inline_formula, None), (displayed_formula, None))
