"""Measures, sequences and attackers in CyTML and in parameter tables."""

import math
import pickle

import pytest
from lxml import etree

import cytml
import mdd
from mdd.model.gates import is_sequential

SKILL = '<measure name="skill"><grade name="low"/><grade name="high"/></measure>'
NOISE = (
    '<measure name="noise" combine="product" prefer="greatest">'
    '<grade name="hum" value="0.5"/><grade name="bang" value="INF"/></measure>'
)
STATES = '<state level="0"/><state level="1"/>'
KINDS = {
    "event": '<uniform min="0" max="1"/>',
    "states": '<state level="1" probability="0.1"/>',
    "masses": f'{STATES}<mass value="1"><on state="1"/></mass>',
    "markov": f'{STATES}<transition from="0" to="1" rate="0.5"/>',
    "ranges": '<state level="0" to="1"/><state level="1" from="1"/><samples>0.5 2</samples>',
    "rows": '<row probability="0"><when parent="event" level="0"/></row>'
    '<row probability="0.5"><when parent="event" level="1"/></row>',
}


def document(body):
    return f'<cytml version="1">{body}</cytml>'


def model_of(system):
    return system._query.model


def values(system):
    return {n.name: dict(n.measures) for n in model_of(system).nodes if getattr(n, "measures", ())}


def described(system):
    model = model_of(system)
    return (
        values(system),
        [(m.name, m.combine, m.scale, m.numbers, m.prefer) for m in model.measures],
        [(a.name, a.budget, a.skill, a.without, a.label) for a in model.attackers],
        [[below.name for below in n.inputs] for n in model.nodes if is_sequential(n)],
    )


def test_every_kind_of_threat_has_measures_and_keeps_them(write, tmp_path):
    threats = "".join(
        f'<threat name="{name}" time="inf" skill="high"><measure name="noise" value="hum"/>{body}'
        "</threat>"
        for name, body in KINDS.items()
    )
    attacker = (
        '<attacker name="kid" budget="5" skill="low"><description>Bored</description>'
        '<without name="rows"/><without name="all"/></attacker>'
    )
    system = mdd.load(
        write(document(f'{SKILL}{NOISE}<sequential name="all">{threats}</sequential>{attacker}'))
    )
    expected = (
        {name: {"time": math.inf, "skill": "high", "noise": "hum"} for name in KINDS},
        [
            ("skill", "greatest", ("low", "high"), (0, 1), "least"),
            ("noise", "product", ("hum", "bang"), (0.5, math.inf), "greatest"),
        ],
        [("kid", 5, "low", ("rows", "all"), "Bored")],
        [list(KINDS)],
    )
    cytml.save(system, tmp_path / "again.xml")
    etree.XMLSchema(file=str(cytml.SCHEMA)).assertValid(etree.parse(tmp_path / "again.xml"))
    for each in (system, mdd.load(tmp_path / "again.xml"), pickle.loads(pickle.dumps(system))):
        assert described(each) == expected


@pytest.mark.parametrize(
    ("top", "options", "version"),
    [
        (mdd.Event("a", 0.1, cost=3), {}, "1"),
        (mdd.Event("a", 0.1, time=3), {}, "2"),
        (mdd.Event("a", 0.1, skill=3), {}, "2"),
        (mdd.sequential(mdd.Event("a", 0.1), mdd.Event("b", 0.1)), {}, "2"),
        (mdd.Event("a", 0.1), {"attackers": [mdd.Attacker("kid")]}, "2"),
        (mdd.Event("a", 0.1), {"measures": [mdd.Measure("noise")]}, "2"),
    ],
)
def test_a_file_is_of_version_2_only_if_it_must_be(tmp_path, top, options, version):
    cytml.save(mdd.System(top, **options), tmp_path / "m.xml")
    assert etree.parse(tmp_path / "m.xml").getroot().get("version") == version


def test_all_faults_are_reported_at_once_with_their_lines(write):
    lines = {
        f"{SKILL}<or>": [],
        '<threat name="a" cost="-1" time="-2"/>': ["the cost", "the time"],
        '<threat name="b" skill="hihg"/>': ["not on its scale; did you mean 'high'"],
        '<threat name="c" time="soon">': ["no scale of names"],
        '<measure name="nose" value="1"/>': ["there is no measure 'nose'"],
        '<measure name="bad" value="x"/></threat></or>': [],
        '<measure name="bad" combine="mean"/>': ["not by 'mean'"],
        '<attacker name="kid" budget="-1" skill="none">': ["the budget", "not on its scale"],
        '<without name="d"/></attacker>': ["'d' is not defined"],
    }
    path = write(document("\n".join(lines)))
    with pytest.raises(mdd.Error) as caught:
        mdd.load(path)
    told = str(caught.value).splitlines()
    for number, causes in enumerate(lines.values(), 1):
        own = [line for line in told if f"{path}:{number}:" in line]
        assert len(own) == len(causes) and all(cause in "".join(own) for cause in causes)


def test_a_catalogue_gives_measures_and_attackers_for_the_steps_in_use(write):
    steps = '<or name="inside"><threat name="a" skill="low"/><threat name="b"/></or>'
    attacker = '<attacker name="outsider"><without name="inside"/></attacker>'
    write(document(f"{SKILL}<definitions>{steps}</definitions>{attacker}"), "shared.xml")
    body = '<catalogue file="shared.xml"/><or><ref name="a"/><threat name="c" skill="high"/></or>'
    system = mdd.load(write(document(SKILL + body)))
    assert values(system) == {"a": {"skill": "low"}, "c": {"skill": "high"}}
    assert model_of(system).attackers[0].without == ("a",)
    with pytest.raises(mdd.Error, match="'skill' is defined twice"):
        mdd.load(write(document(f'<measure name="skill"/>{body}')))


THREATS = document(
    f'{SKILL}{NOISE}<or><threat name="event" probability="0.1" time="1" skill="low"/>'
    f'<threat name="rows">{KINDS["rows"]}</threat><threat name="markov">{KINDS["markov"]}</threat>'
    '</or><countermeasure name="lock" effect="0.5"><counters name="rows"/></countermeasure>'
)


def test_a_table_gives_measures(write):
    table = "Name;Time (days);skill;noise;cost\nevent;2,5;;bang;inf\nrows;inf;high\nmarkov;;;hum\n"
    system = mdd.load(write(THREATS), params=write(table, "p.csv"))
    assert values(system) == {
        "event": {"time": 2.5, "skill": "low", "noise": "bang"},
        "rows": {"time": math.inf, "skill": "high"},
        "markov": {"noise": "hum"},
    }
    assert system.components["event"].cost == math.inf


def test_the_faults_of_a_table_come_at_once(write):
    table = "name,time,skill\nevent,-1,\nrows,,huge\nlock,3,\nevnt,1,\nmarkov,1,\nmarkov,2,\n"
    with pytest.raises(mdd.Error) as caught:
        mdd.load(write(THREATS), params=write(table, "p.csv"))
    causes = {2: "the time", 3: "not on its scale", 4: "only a step", 5: "no 'evnt'", 7: "differ"}
    told = str(caught.value).splitlines()
    for number, cause in causes.items():
        assert any(f"p.csv:{number}:" in line and cause in line for line in told)


def test_a_negative_time_is_an_error_on_a_threat_tree_that_had_no_times(write):
    table = write("name,probability,time\na,0.1,-3\n", "p.csv")
    with pytest.raises(mdd.Error, match=r"p\.csv:2: 'a': the time"):
        mdd.load(write(document('<threat name="a"/>')), params=table)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("time", "24"),
        ("time", "24 h"),
        ("time", "-1"),
        ("skill", "fitter"),
        ("times,skills", "1,2"),
        ("time (h),time (d)", "24,1"),
    ],
)
def test_a_fault_trees_table_may_have_such_columns_for_other_ends(write, titles, cells):
    table = write(f"name,probability,{titles}\na,0.25,{cells}\n", "p.csv")
    with pytest.warns(mdd.ModelWarning, match="not used|not a mission time"):
        system = mdd.load(write("top := a & b; p(a) = 0.5; p(b) = 0.5", "m.txt"), params=table)
    assert float(system.probability()) == 0.125


@pytest.mark.parametrize("to", ["open-psa", "aralia"])
def test_other_formats_say_what_they_do_not_keep(tmp_path, to):
    top = mdd.sequential(mdd.Event("a", 0.5, time=1), mdd.Event("b", 0.5), name="both")
    lost = "the attackers 'kid'; the measures 'time'; the order of the inputs of 'both'"
    with pytest.warns(mdd.ModelWarning, match=lost):
        mdd.save(mdd.System(top, attackers=[mdd.Attacker("kid")]), tmp_path / "m", to=to)
    assert float(mdd.load(tmp_path / "m").probability()) == 0.25
