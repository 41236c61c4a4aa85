import math
import shutil
from xml.etree import ElementTree

import pytest
from pytest import approx

import mdd

BRIDGE = "from,to,probability\ns,a,0.1\ns,b,0.1\na,b,0.1\na,t,0.1\nb,t,0.1\n"
FLOWS = "from,to,probability,capacity\ns,a,0.1,2\ns,a,0.2,3\na,t,0.5,4\n"
needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")


def probability(path, **options):
    return float(mdd.load(path, **options).probability())


def test_terminals_and_direction(write, command):
    path = write(BRIDGE, "bridge.csv")
    assert probability(path, terminals=["s", "t"]) == approx(0.02152)
    assert probability(path) == approx(1 - (0.9**5 + 5 * 0.9**4 * 0.1 + 8 * 0.9**3 * 0.01))
    run = command("probability", path, "--terminals", "s, t", "--directed", "--json")
    assert run.result["probability"] == approx(1 - (2 * 0.9**2 + 0.9**3 - 3 * 0.9**4 + 0.9**5))


def test_a_demand_uses_the_capacities(write):
    path = write(FLOWS, "flows.csv")
    with pytest.warns(mdd.ModelWarning, match="in parallel: 's-a'"):
        assert probability(path, terminals=["s", "t"], demand=4) == approx(1 - 0.9 * 0.8 * 0.5)


def test_nodes_shared_names_rates_and_a_parameter_table(write):
    rows = "1;2;;duct;;;\n1;2;;duct;0,1;;\n2;3;;;;0,001;0,1\n;;2;;;;\n"
    path = write(f"From;To;node;name;probability;rate;repair rate\n{rows}", "net.csv")
    table = write("name,rate\n2,1e-5", "values.csv")
    with pytest.warns(mdd.ModelWarning, match="2 rows named 'duct' are one component"):
        found = probability(path, terminals=[1, 3], params=table)
    assert found == approx(1 - 0.9 * (0.1 / 0.101) * math.exp(-0.0876))


def test_intervals_and_error_factors(write):
    text = "from,to,probability,lower,upper,error_factor\ns,a,,0.1,0.2,\na,t,0.01,,,3"
    bounds = mdd.load(write(text.replace(",3", ","), "net.csv")).bounds()
    assert (bounds.lower, bounds.upper) == approx((1 - 0.9 * 0.99, 1 - 0.8 * 0.99))
    system = mdd.load(write(text.replace(",0.1,0.2", "0.1,,"), "net.csv"))
    assert system.simulate(trials=2000, seed=0).mean == approx(1 - 0.9 * 0.99, rel=0.01)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BRIDGE, ["--terminals", "s,x"], "net.csv:1: the terminal 'x' is not a node"),
        (BRIDGE + "t,u,\n", [], "net.csv:7: 't-u' has no probability or rate"),
        (BRIDGE + "t,u,1.5\n", [], "net.csv:7: 't-u': the probability"),
        (BRIDGE + "t,,0.1\n", [], "net.csv:7: a link needs both"),
        (BRIDGE, ["--demand", "1", "--terminals", "s,t"], "needs the links' capacities"),
        (FLOWS, ["--demand", "1"], "needs two terminals"),
        (FLOWS + "a,t,0.1,-1", ["--demand", "1"], "net.csv:5: 'a-t (2)': the capacity"),
        ("from,to,rate\na,b,-1", [], "net.csv:2: 'a-b': the rate"),
        ("from,to,probability,repair_rate\na,b,0.1,1", [], "needs a rate of failure"),
        (
            "from,to,name,rate\na,b,x,1\nb,c,x,2",
            [],
            "net.csv:3: 'x': it has other values in line 2",
        ),
        ("from,to,node,rate\na,b,,1\n,,c,1", [], "net.csv:3: no link ends at the node 'c'"),
        ("from,to,node,rate\na,b,a,1", [], "a link or a node, not both"),
        ("from,probability\na,0.1", [], "has 'to'"),
        ("top := a | b; p(a) = 0.1; p(b) = 0.1", ["--directed"], "only a network"),
    ],
)
def test_faults_are_named(write, command, text, options, message):
    run = command("probability", write(text, "net.csv"), *options)
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BRIDGE + "T.,a,0.1", "'T.' and 't' are different nodes"),
        (BRIDGE + "t,a,0.1", "in parallel: 't-a'"),
        (BRIDGE + "x,y,0.1", "'s' does not reach 'x', 'y'"),
        (FLOWS, "capacities are not used"),
    ],
)
def test_likely_slips_get_a_warning(write, command, text, message):
    run = command("probability", write(text, "net.csv"))
    assert run.status == 0
    assert message in run.err


def test_aralia_text_may_have_events_called_from_and_to(write):
    text = "top := @(2, [a,\nfrom, to,\nb]); p(a) = 0; p(b) = 0; p(from) = 0.5; p(to) = 0.5"
    assert probability(write(text, "tree.txt")) == approx(0.25)


def test_links_are_coloured_by_criticality(write, tmp_path):
    system = mdd.load(write(BRIDGE + "t,u,0.5", "net.csv"), terminals=["s", "u"])
    mdd.draw(system, tmp_path / "net.dot")
    links = [line for line in (tmp_path / "net.dot").read_text().splitlines() if " -> " in line]
    assert len(links) == 6
    assert [line for line in links if "#8c1228" in line] == links[-1:]
    assert "t-u: criticality 0.958" in links[-1]
    mdd.draw(system, tmp_path / "tree.dot", depth=1)
    assert (tmp_path / "tree.dot").read_text() == system.to_dot(depth=1)


@needs_graphviz
def test_pictures_keep_text_as_text_and_need_no_values(tmp_path):
    name = '<b>&amp;"\\N'
    mdd.draw(mdd.System(mdd.disconnected([(name, "t", mdd.Event(name + "!"))])), tmp_path / "x.svg")
    texts = [own.text for own in ElementTree.parse(tmp_path / "x.svg").iter()]
    assert {name, name + "!", "Not coloured, as the exact importance is not known."} <= set(texts)


@needs_graphviz
def test_the_report_shows_the_network(write, command, tmp_path):
    assert command("report", write(BRIDGE, "net.csv"), "-o", tmp_path / "r.html").status == 0
    assert 'alt="The network of disconnected"' in (tmp_path / "r.html").read_text("utf-8")
