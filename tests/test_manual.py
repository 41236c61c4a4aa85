"""Every code block of the manual runs, and says what the product says."""

import doctest
import inspect
import pathlib
import re
import shlex

import pytest

import mdd
from cytml._grammar import RULES
from mdd.cli.commands import mdd as group

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_and_links(page, command, tmp_path, monkeypatch):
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
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists()


def missing(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return [name for name in names if not re.search(rf"[`< ]{re.escape(name)}\b", text)]


def test_the_references_leave_nothing_out():
    classes = (mdd.System, mdd.Manager, mdd.Diagram, mdd.EdgeValued)
    methods = [
        name for cls in classes for name, _ in inspect.getmembers(cls) if not name.startswith("_")
    ]
    assert missing("api.md", [*mdd.__all__, *methods]) == []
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
