"""An edge-valued diagram in a file, and in a picture."""

import hashlib
import json
import re
import shutil

import pytest
from hypothesis import given
from spaces import Space

import mdd
from models import rngs


def small_sum():
    manager = mdd.Manager()
    manager.variable("a"), manager.variable("z", 3)
    manager.annotate("a", [0.25, 0.75])
    return mdd.EdgeValued.sum_of(manager, {"a": [7, -(2**62)], "z": [0, 40, 100]})


@given(rngs)
def test_it_is_read_back_and_drawn_as_the_same_function(tmp_path_factory, rng):
    space, path = Space(rng), tmp_path_factory.getbasetemp() / "valued.json"
    f, a = space.random()
    valued = mdd.EdgeValued.from_diagram(f)
    valued = valued.grouped() if rng.random() < 0.5 else valued
    valued.save(path)
    space.manager.reorder(list(space.radices)[::-1])
    assert mdd.EdgeValued.load(space.manager, path) == valued
    space.check(mdd.EdgeValued.load(mdd.Manager(), path).to_diagram(), a)
    if max(valued.edge_count, 1) <= 6:  # so that no label is shortened
        assert all(along_the_picture(valued.to_dot(), p) == a(p) for p in space.points)


def along_the_picture(dot, point):
    node, total = re.search(r'start -> (\w+) \[label=" (-?\d+) "', dot).groups()
    total = int(total)
    while node != "n0":
        names = re.search(rf'\n  {node} \[label="(.*?)"', dot)[1].replace("\\n", " ").split(", ")
        states = ", ".join(str(point[name]) for name in names)
        node, value = re.search(rf'{node} -> (\w+) .*?["n] {states}: ([-+]\d+)', dot).groups()
        total += int(value)
    return total


def test_each_kind_of_file_says_how_it_opens(tmp_path):
    valued, manager = small_sum(), mdd.Manager()
    valued.save(tmp_path / "valued.json")
    valued.manager.variable("a").save(tmp_path / "plain.json")
    with pytest.raises(mdd.Error, match=r"EdgeValued\.load"):
        manager.load(tmp_path / "valued.json")
    with pytest.raises(mdd.Error, match=r"manager\.load"):
        mdd.EdgeValued.load(manager, tmp_path / "plain.json")
    loaded = mdd.EdgeValued.load(manager, tmp_path / "valued.json")
    assert loaded.evaluate({"a": 1, "z": 1}) == 40 - 2**62
    assert manager.annotations == {"a": (0.25, 0.75)}


@pytest.mark.parametrize(
    "change",
    [
        {"groups": [["a"], ["a"]]},
        {"groups": [["a"], ["q"]]},
        {"groups": [["z"], ["a"]]},
        {"offset": 0.5},
        {"nodes": [[0, [[0, 0], [1, 1]]]]},
        {"nodes": [[0, [[0, 0], [1, -1]]]]},
        {"nodes": [[2, [[0, 0], [1, 0]]]]},
        {"nodes": [[0, [[0, 0], [1, 0]]], [0, [[0, 0], [1, 1]]]]},
    ],
)
def test_an_unsound_file_changes_nothing(tmp_path, change):
    path, manager = tmp_path / "valued.json", mdd.Manager()
    small_sum().save(path)
    saved = json.loads(path.read_text())
    saved["diagram"] |= change
    text = json.dumps(saved["diagram"], sort_keys=True, separators=(",", ":"))
    path.write_text(json.dumps(saved | {"sha256": hashlib.sha256(text.encode()).hexdigest()}))
    with pytest.raises(mdd.Error, match=r"valued\.json"):
        mdd.EdgeValued.load(manager, path)
    assert manager.order == ()


def test_a_long_sum_is_folded(tmp_path):
    manager = mdd.Manager()
    for index in range(100):
        manager.variable(f"x{index}", 3)
    total = mdd.EdgeValued.sum_of(manager, manager.order)
    mdd.draw(total, tmp_path / "sum.dot", depth=3)
    assert "97 more nodes" in (tmp_path / "sum.dot").read_text()
    assert "40 more nodes" in total.to_dot()


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_a_notebook_shows_it():
    assert "2: +100" in small_sum()._repr_svg_()
