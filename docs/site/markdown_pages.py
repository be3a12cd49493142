"""A Sphinx extension that makes a site of pages that hold nothing but plain Markdown."""

import re

#: Files that the repository shows in one place, and the site in another.
ON_THE_SITE = {"../CHANGELOG.md": "changelog.md", "examples/README.rst": "gallery/index.rst"}


def navigation(index):
    """The side bar, with a group for each section of the first page, which holds the pages in its table."""
    groups = []
    for section in index.split("\n## ")[1:]:
        title = section.partition("\n")[0]
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\)", section, re.MULTILINE)
        entries = "".join(f"{text} <{page}>\n" for text, page in links)
        groups.append(f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}```\n")
    return "".join(groups)


def adapt_page(app, name, source):
    for in_repository, on_site in ON_THE_SITE.items():
        source[0] = source[0].replace(f"]({in_repository}", f"]({on_site}")
    if name == "index":
        source[0] += navigation(source[0])


def setup(app):
    app.connect("source-read", adapt_page)
