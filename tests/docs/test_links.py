import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ("edsim", "optimize", "surrogate", "experiments")
SOURCES = {".py", ".pyi", ".html", ".js", ".toml", ".ipynb"}


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    """The names that GitHub gives a page's headings, less those of repeated headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link or picture."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if not re.match(r"[a-z]+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path if path else page).resolve(), anchor


def leads_somewhere(path, anchor):
    return path.exists() and (not anchor or anchor in anchors(path))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_and_pictures_resolve(page):
    assert [link for link in links(page) if not leads_somewhere(*link)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    pages = {page.resolve() for page in (ROOT / "docs").rglob("*.md") if page != index}
    assert pages - {path for path, _ in links(index)} == set()


def test_every_picture_is_shown():
    pictures = {picture.resolve() for picture in (ROOT / "docs").rglob("*.png")}
    assert pictures - {path for page in PAGES for path, _ in links(page)} == set()


def test_the_pages_that_the_source_names_exist():
    files = [f for name in PACKAGES for f in (ROOT / name).rglob("*") if f.suffix in SOURCES]
    named = {
        (file, path)
        for file in files
        for path in re.findall(r"\bdocs/[\w/-]+\.(?:md|png)", file.read_text("utf-8"))
    }
    assert named
    assert {(file, path) for file, path in named if not (ROOT / path).is_file()} == set()
