"""The scripts and the notebook in examples/ run, and give figures that are worked out here."""

import ast
import itertools
import json
import math
import pathlib
import re
import runpy
import shutil

import matplotlib.pyplot as plt
import pytest
from pytest import approx

import mdd

EXAMPLES = pathlib.Path(__file__).parent.parent / "examples"


@pytest.fixture
def script(capsys):
    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def figure(text, words):
    """The number that follows these words."""
    return float(re.search(re.escape(words) + r" (\d[\d,.e-]*\d)", text)[1].replace(",", ""))


def test_each_script_and_notebook_is_tested():
    files = {path.name for path in EXAMPLES.iterdir() if path.suffix in (".py", ".ipynb")}
    assert files == {"multi_state_system.py", "threat_tree.py", "fault_tree.py", "tour.ipynb"}


def test_multi_state_system(script):
    out = script("multi_state_system.py")
    pump = {60: 1000 / 1270, 40: 250 / 1270, 0: 20 / 1270}  # each state's share of a mean cycle
    pipe = {110: 0.97, 70: 0.02, 0: 0.01}
    flows = [
        (min(a + b, c), pump[a] * pump[b] * pipe[c])
        for a, b, c in itertools.product(pump, pump, pipe)
    ]
    mean, lost = sum(flow * p for flow, p in flows), sum(p for flow, p in flows if flow < 50)
    assert figure(out, "Expected performance =") == approx(mean, rel=1e-5)
    assert figure(out, "P(station >= lost) =") == approx(lost, rel=1e-5)
    assert "3 minimal cut sets" in out
    assert figure(out, "lost with probability") == approx(0.01 + 0.99 * pump[0], abs=5e-5)


def test_threat_tree(script):
    out = script("threat_tree.py")
    all_records, some_records = 0.02 + 0.98 * 0.3 * 0.05, 0.98 * 0.3 * 0.2
    assert figure(out, "P(theft >= all records) =") == approx(all_records)
    assert figure(out, "Expected loss =") == approx(2e6 * all_records + 5e4 * some_records)
    assert re.search(r" 9,000 +bribe\n.* 11,000 +export >= 2, phish\n", out)
    assert "Best within 40,000: two-person rule  [exact]" in out


def test_fault_tree(script):
    out = script("fault_tree.py")
    pump, support = 1 - math.exp(-1e-4 * 100), (1 - 2e-4) * (1 - 1e-5)
    point = 1 - support * (1 - pump**2)
    assert figure(out, "P(no cooling) =") == approx(point, rel=1e-5)
    assert "3 minimal cut sets" in out
    assert point < figure(out, "rate: mean") < 1.25 * point
    assert figure(out, "out of service:") == approx(1 - support * (1 - pump), abs=5e-5)


def code_cells(path):
    """Checks on the way what version 4.5 of the notebook format requires."""
    notebook = json.loads(path.read_text("utf-8"))
    assert set(notebook) == {"cells", "metadata", "nbformat", "nbformat_minor"}
    assert (notebook["nbformat"], notebook["nbformat_minor"]) == (4, 5)
    assert len({cell["id"] for cell in notebook["cells"]}) == len(notebook["cells"])
    for cell in notebook["cells"]:
        rest = {key: cell[key] for key in cell.keys() - {"cell_type", "id", "metadata", "source"}}
        if cell["cell_type"] == "code":
            assert rest == {"execution_count": None, "outputs": []}, "stored outputs go stale"
            yield "".join(cell["source"])
        else:
            assert (cell["cell_type"], rest) == ("markdown", {})


def value_of(cell, names):
    """Runs a cell as Jupyter does: its last expression is what it shows."""
    *steps, last = ast.parse(cell).body
    exec(compile(ast.Module(steps, []), "<cell>", "exec"), names)
    return eval(compile(ast.Expression(last.value), "<cell>", "eval"), names)


def test_notebook():
    names = {}
    shown = [value_of(cell, names) for cell in code_cells(EXAMPLES / "tour.ipynb")]
    diagram, states, posterior, tree, cut_sets, chart, attacks, front = shown
    plt.close(chart.figure)
    assert diagram.size == 3
    assert list(states) == approx([0.7 * 0.95, 0.2 * 0.95, 1 - 0.9 * 0.95])
    assert posterior["valve"][1] == approx(0.05 / (1 - 0.9 * 0.95))
    assert cut_sets.by_order == {2: 6, 3: 6}  # as SCRAM finds, and the probability too
    assert chart.lines[0].get_ydata()[-1] == approx(1.63297e-3, rel=1e-5)
    points = sorted((attack.cost, attack.probability) for attack in attacks)
    assert len(points) > 1 and all(a[1] < b[1] for a, b in itertools.pairwise(points))
    assert front[0].risk == approx(445_919, abs=1) and front[-1].risk < front[0].risk
    for result in shown:
        if isinstance(result, mdd.Result):
            assert "<table" in result._repr_html_()
    if shutil.which("dot"):
        assert "<svg" in diagram._repr_svg_() and "<svg" in tree._repr_svg_()
