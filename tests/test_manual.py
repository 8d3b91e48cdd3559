"""The manual's links lead somewhere, and so do the code's mentions of its pages."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt  # comes with rich

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [README, *MANUAL, *sorted(ROOT.glob("instances/*/README.md"))]


def as_html(page):
    return MarkdownIt().enable("table").render(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"<h\d>(.*?)</h\d>", as_html(page))
    return {re.sub(r"<.*?>|&\w+;|[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def links(page):
    """The file and the anchor of each relative link or image."""
    for address in map(urlsplit, re.findall(r'<(?:a href|img src)="(.*?)"', as_html(page))):
        if not address.scheme:
            target = (page.parent / unquote(address.path)).resolve() if address.path else page
            yield target, unquote(address.fragment)


def broken_links(page):
    return [
        f"{page.name} -> {target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def test_every_relative_link_and_anchor_resolves():
    assert [link for page in PAGES for link in broken_links(page)] == []


def test_a_missing_page_image_or_anchor_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text('# Physics `ac`\n\n[1](#physics-ac) [2](a.md#gone) [3](b.md) <img src="c.png">\n')
    assert broken_links(page) == ["a.md -> a.md#gone", "a.md -> b.md#", "a.md -> c.png#"]


def test_the_readme_lists_every_page():
    assert {page.resolve() for page in MANUAL} - {target for target, _ in links(README)} == set()


def test_every_page_that_the_code_names_exists():
    folders = ("benchmarks", "models", "planner", "tests", "validation")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    sources += [ROOT / "Makefile", *ROOT.glob("notebooks/*.ipynb"), *PAGES]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).is_file()] == []
