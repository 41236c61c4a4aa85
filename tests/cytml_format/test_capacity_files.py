import math

import pytest
from hypothesis import given, settings
from lxml import etree

import cytml
import mdd
from capacities import nest, parts, shortfall
from models import rngs
from oracle import close

SCHEMA = etree.XMLSchema(file=str(cytml.SCHEMA))
LINK = '<link from="s" to="t"><threat name="a" probability="0.1"/></link>'
UNIT = (
    '<threat name="{}"><state performance="50"/><state performance="0" probability="0.1"/></threat>'
)
UNITS = UNIT.format("a") + UNIT.format("b")
PAIR = f'<cytml version="2"><parallel name="pair">{UNITS}</parallel></cytml>'


@settings(max_examples=settings.default.max_examples // 3)
@given(rngs)
def test_capacities_and_networks_come_back_from_a_file(tmp_path_factory, rng):
    leaves = parts(rng, 4)
    links = [(*rng.sample([1, "1", " a", "a", "t"], 2), own) for own in leaves] + [
        (1, "t", leaves[0])
    ]
    network = mdd.disconnected(
        links, rng.choice([None, ["t", 1]]), directed=rng.random() < 0.5, nodes={"t": leaves[-1]}
    )
    supply = nest(rng, leaves)
    system = mdd.System(rng.choice([supply, shortfall(rng, supply), network]))
    path = tmp_path_factory.mktemp("saved") / "model.cytml"
    mdd.save(system, path)
    SCHEMA.assertValid(etree.parse(path))
    assert etree.parse(path).getroot().get("version") == "2"
    assert list(mdd.load(path).probabilities()) == close(list(system.probabilities()))


def test_a_file_without_new_elements_stays_version_1(tmp_path):
    mdd.save(mdd.System(mdd.Event("a", 0.1) | mdd.Event("b", 0.1)), tmp_path / "old.cytml")
    assert etree.parse(tmp_path / "old.cytml").getroot().get("version") == "1"


def test_a_block_diagram_converts_to_a_fault_tree(tmp_path):
    a, b, c = (mdd.Event(name, 0.1) for name in "abc")
    for name in ("tree.xml", "tree.txt"):
        mdd.save(mdd.System(mdd.series(mdd.parallel(a, b), c)), tmp_path / name)
        assert float(mdd.load(tmp_path / name).probability()) == close(1 - 0.99 * 0.9)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (f'<max-flow from="s" to="x">{LINK}</max-flow>', "the terminal 'x' is not a node"),
        (
            f'<disconnected>{LINK}<link from="t" to="u"/></disconnected>',
            "link from 't' to 'u' needs",
        ),
        (f'<disconnected>{LINK}<node name="S"><ref name="a"/></node></disconnected>', "node 'S'"),
    ],
)
def test_a_faulty_network_is_named_with_its_line(command, write, body, cause):
    run = command("probability", write(f'<cytml version="2">\n{body}</cytml>'))
    assert run.status == 2 and "model.xml:2" in run.err and cause in run.err


def test_the_command_takes_each_kind_of_demand(command, write):
    model = write(PAIR)
    result = command("capacity", model, "--demand", 60, "--json").result
    assert [own["probability"] for own in result["distribution"]] == close([0.81, 0.18, 0.01])
    assert (result["mean"], result["adequacy"]["unserved_demand"]) == close((90, 2.4))
    for text in ("demand\n40\n60.0\n", "hour;demand\n1;40,0\n2;60\n", "Demand\n40,0\n60\n"):
        result = command("capacity", model, "--profile", write(text, "load.csv"), "--json").result
        assert result["adequacy"]["loss_of_load_hours"] == close(0.2)
    run = command("capacity", model, "--profile", write("hour,demand\n1,4\n3,4\n", "load.csv"))
    assert run.status == 2 and "load.csv:3: hour 3 follows hour 1" in run.err
    result = command("capacity", model, "--load", "a", "--json").result
    assert result["adequacy"]["loss_of_load_probability"] == 0
    edges = write("from,to,probability,capacity\ns,t,0.1,50\nt,s,0.1,50\n", "net.csv")
    assert command("capacity", edges, "--terminals", "s,t", "--json").result["mean"] == close(90)


def test_the_power_station_has_every_analysis(command, tmp_path):
    system = mdd.load(mdd.example("power-station"))
    summary = system.analyze(time=math.inf)
    assert summary.adequacy.loss_of_load_probability == close(summary.probability.value)
    assert system.frequency(time=math.inf).mean_unavailability == close(summary.probability.value)
    assert command("report", mdd.example("power-station"), "-o", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text()
    assert all(title in page for title in ("Performance", "Adequacy", "Frequency"))
