"""The manual's links and the code's mentions of its pages lead somewhere, and the API's examples run."""

import ast
import doctest
import inspect
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt  # comes with rich

from planner import api

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [README, *MANUAL, *sorted(ROOT.glob("instances/*/README.md"))]
FUNCTIONS = [name for name in api.__all__ if inspect.isfunction(getattr(api, name))]
SLOW_EXAMPLES = {"calibrate", "dispatch", "optimise", "programme", "sweep", "vary"}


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


def example_of(name: str) -> doctest.DocTest:
    return doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(api, name)), {}, name, None, 0)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_parameters_and_result(name: str) -> None:
    function = getattr(api, name)
    parameters, returns, _ = inspect.getdoc(function).partition("\nReturns:\n")
    assert returns
    assert re.findall(r"^    (\w+): ", parameters, re.MULTILINE) == [*inspect.signature(function).parameters]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_example_calls_its_function_as_the_signature_allows(name: str) -> None:
    code = ast.parse("".join(step.source for step in example_of(name).examples))
    calls = [node for node in ast.walk(code) if isinstance(node, ast.Call)]
    own = [call for call in calls if ast.unparse(call.func) == f"api.{name}"]
    assert own
    for call in own:
        inspect.signature(getattr(api, name)).bind(*call.args, **{each.arg: each for each in call.keywords})


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in SLOW_EXAMPLES])
def test_a_quick_example_prints_what_it_says(
    name: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(verbose=False).run(example_of(name)).failed == 0
