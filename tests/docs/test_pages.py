"""The manual's examples run, its links lead somewhere, and it leaves nothing out."""

import re
from pathlib import Path

import pytest

import draw_figures
import run_tutorials
import write_reference
import yure

ROOT = Path(__file__).parents[2]
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(sh|python)\n", path.read_text())
]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_docs_examples_run(path, demo_folder, tmp_path, monkeypatch, cli, no_figures):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yure-demo").symlink_to(demo_folder)
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", path.read_text(), re.DOTALL):
        if language == "python":
            exec(code, {})
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else []:
            cli(line.removeprefix("yure"))
    assert len(list(tmp_path.iterdir())) > 1


def test_the_reference_is_current_and_links_lead_somewhere():
    assert (ROOT / "docs/reference.md").read_text() == write_reference.page(), "run 'make docs'"
    assert write_reference.STUB.read_text() == write_reference.stub(), "run 'make docs'"
    for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *run_tutorials.TUTORIALS):
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
            target = path.parent / name if name else path
            assert target.exists(), (path, name)
            assert not anchor or anchor in anchors(target), (path, name, anchor)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "docs/architecture.md").read_text()
    for name in re.findall(r"`([\w/]+/\w+\.py)`", text):
        assert (ROOT / name).exists() or (ROOT / "python/yure" / name).exists(), name


def test_the_python_reference_lists_every_public_name():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs/api.rst").read_text(), re.MULTILINE)
    public = {*yure.__all__, *(f"kernels.{name}" for name in yure.kernels.__all__)}
    assert set(listed) == public - {"kernels"}


def test_every_methods_page_has_a_figure():
    methods = (ROOT / "docs/index.md").read_text().partition("## Methods")[2].partition("\n## ")[0]
    pages = re.findall(r"\]\((.+?)\)", methods)
    assert len(pages) >= 10
    for page in pages:
        assert "](figures/" in (ROOT / "docs" / page).read_text(), page


def test_every_picture_that_is_drawn_is_shown():
    text = "".join(path.read_text() for path in (*ROOT.glob("docs/*.md"), *run_tutorials.TUTORIALS))
    assert set(draw_figures.PICTURES) <= set(re.findall(r"figures/(\w+)\.png", text))
