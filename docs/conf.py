"""The documentation site. Neither its build nor its pages use the network."""

import re

from docutils import nodes

from ica_asymptotics import __version__ as release
from ica_asymptotics.reporting.html import mathml

project = "ica-asymptotics"
copyright = "2026, the ica-asymptotics developers"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes = False  # specs and primes keep their straight quotes

autodoc_member_order = "bysource"
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]


def inline_math(writer, node):
    writer.body.append(mathml(node.astext()))
    raise nodes.SkipNode


def display_math(writer, node):
    writer.body.append(mathml(node.astext()).replace("<math>", '<math display="block">', 1))
    raise nodes.SkipNode


def escape_docstring(app, what, name, obj, options, lines):
    """Outside literals and examples, a bar, a star or a backslash is only itself, as in |ν|."""
    parts = re.split(r"(``.+?``|^ *>>>.*?(?:\n\n|\Z))", "\n".join(lines), flags=re.M | re.S)
    parts[::2] = [re.sub(r"[|*\\]", r"\\\g<0>", part) for part in parts[::2]]
    lines[:] = "".join(parts).split("\n")


def hide_private_constructor(app, what, name, obj, options, signature, returns):
    """A result with private fields is made by the package alone."""
    return ("", None) if what == "class" and ", _" in (signature or "") else None


def name_outside_files(app, docname, source):
    """A link out of docs/ has no page on the site, so it becomes the path in the repository."""

    def named(link):
        text, path = link.groups()
        return f"`{text}`" if text.rstrip("/") == path else f"{text} (`{path}`)"

    source[0] = re.sub(r"\[([^]]+)\]\(\.\./([^)]+)\)", named, source[0])


def find_readme_images(app, doctree):
    """The README gives the path of an <img> from the root of the repository."""
    for image in doctree.findall(nodes.image):
        image["uri"] = image["uri"].removeprefix("docs/")


def setup(app):
    app.add_html_math_renderer("mathml", (inline_math, None), (display_math, None))
    app.connect("autodoc-process-docstring", escape_docstring)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("source-read", name_outside_files)
    app.connect("doctree-read", find_readme_images, priority=400)  # before images are collected
