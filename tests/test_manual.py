"""Every code block of the manual runs, and says what the product says."""

import collections
import doctest
import functools
import pathlib
import re
import runpy
import shlex

import pytest

import cytml
import mdd
from cytml._grammar import RULES
from mdd.cli.commands import mdd as group

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ROOT / "docs" / "api.md"  # test_docstrings.py runs its examples
WRITTEN = [page for page in PAGES if page != REFERENCE]


@pytest.mark.parametrize("page", WRITTEN, ids=lambda page: page.name)
def test_code_blocks(page, command, tmp_path, monkeypatch):
    """A block with a file name is saved. Output under a command must be among what it prints."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for language, file, code in re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", text):
        if file:
            pathlib.Path(file).write_text(code, "utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for line, *expected in map(str.splitlines, code.split("$ mdd ")[1:]):
                run = command(*shlex.split(line))
                assert run.status == 0 and set(expected) <= set(run.out.splitlines()), (
                    run.out + run.err
                )
        else:
            # These set up the environment that the tests are running in.
            assert language == "sh"
            assert all(
                f"\n{target}:" in (ROOT / "Makefile").read_text()
                for target in re.findall(r"make (\S+)", code)
            )


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


@functools.cache
def anchors(page):
    """As GitHub makes them of the headings, with a number on each repeat."""
    found = []
    for heading in re.findall(r"(?m)^#+ (.*)", prose(page)):
        found.append(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-"))
    counts = collections.Counter(found)
    return {*found, *(f"{own}-{n}" for own in counts for n in range(1, counts[own]))}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in set(re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page))):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


@pytest.fixture(scope="module")
def make_reference():
    page = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["Page"]
    return lambda: page().text()


def test_the_api_reference_is_fresh(make_reference):
    fresh = make_reference() == REFERENCE.read_text("utf-8")  # too long for pytest to show
    assert fresh, "run `make docs`"


def test_a_new_name_enters_the_api_reference(make_reference, monkeypatch):
    def spare(count: int = 2):
        """Make a spare `Event`.

        Parameters
        ----------
        count : int
            Keep n * count < 9.
        """

    monkeypatch.setattr(mdd, "spare", spare, raising=False)
    monkeypatch.setattr(mdd, "__all__", [*mdd.__all__, "spare"])
    text = make_reference()
    assert "| [Other](#other) | [`spare`](#mddspare) |" in text
    assert "mdd.spare(count=2)\n```\n\nMake a spare [`Event`](#mddevent)." in text
    assert r"- `count` (int): Keep n \* count \< 9." in text


def missing(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return [name for name in names if not re.search(rf"[`< ]{re.escape(name)}\b", text)]


def test_the_references_leave_nothing_out():
    classes = (mdd.System, mdd.Manager, mdd.Diagram, mdd.EdgeValued)
    members = [name for cls in classes for name in dir(cls) if not name.startswith("_")]
    described = re.findall(r"(?m)^(?:#+|-) `([\w.]+)`", prose(REFERENCE))
    words = {word for name in described for word in name.split(".")}
    assert {*mdd.__all__, *mdd.logic.__all__, *cytml.__all__, *members} - words == set()
    assert all(getattr(mdd, name) for name in mdd.__all__)
    options = [
        option
        for c in group.commands.values()
        for p in c.params
        for option in p.opts
        if option[0] == "-"
    ]
    assert missing("commands.md", [*group.commands, *options]) == []
    assert missing("cytml.md", [tag for rule in RULES.values() for tag in rule.children]) == []
