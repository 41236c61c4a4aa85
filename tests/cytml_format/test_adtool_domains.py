"""Our best attack against ADTool's bottom-up value, and trees on their way to ADTool and back."""

import functools
import itertools
import math
import operator
import random

import pytest
from lxml import etree

import mdd
from oracle import close

pytestmark = pytest.mark.filterwarnings("ignore::mdd.ModelWarning")

ADD = operator.add
NUMBERS, TRUTH = ["0", "1", "2", "5", "9"], ["false", "true"]
# The measure, the values from the least, and the proponent's OR and AND.
DOMAINS = {
    "MinCost": ("cost", NUMBERS, min, ADD),
    "MinTimeSeq": ("time", NUMBERS, min, ADD),
    "MinTimePar": ("time", NUMBERS, min, max),
    "MinSkill": ("skill", NUMBERS, min, max),
    "DiffLMH": ("skill", list("LMH"), min, max),
    "DiffLMHE": ("skill", list("LMHE"), min, max),
    "ReachSeq": ("sequential_reach", NUMBERS, min, ADD),
    "ReachPar": ("parallel_reach", NUMBERS, min, max),
    "PowerCons": ("power", NUMBERS, max, ADD),
    "SatProp": ("satisfiable", TRUTH, max, min),
    "SatScenario": ("scenario", TRUTH, max, min),
}


def domain(kind, key="d", **parts):
    inner = "".join(f"<{tag.rstrip('_')}>{own}</{tag.rstrip('_')}>" for tag, own in parts.items())
    return f'<domain id="{key}"><class>lu.uni.adtool.domains.{kind}</class>{inner}</domain>'


def leaf(label, inner="", role="", **values):
    given = "".join(
        f'<parameter domainId="{key}" category="basic">{own}</parameter>'
        for key, own in values.items()
    )
    return f'<node refinement="disjunctive"{role}><label>{label}</label>{given}{inner}</node>'


def random_tree(seed, words, *, sequences=False, counters=False):
    """No step is shared. With counters, the domain `p` makes each defence perfect."""
    rng, labels = random.Random(seed), itertools.count()
    refinements = ["disjunctive", "conjunctive"] + ["sequential"] * sequences

    def grown(depth, defends, role=""):
        is_countered = counters and depth > 0 and rng.random() < (0.9 if defends else 0.3)
        counter = grown(depth - 1, not defends, ' switchRole="yes"') if is_countered else ""
        if depth <= 1 or rng.random() < 0.15:
            values = {"p": 1} if defends else {"d": rng.choice(words), "p": 0.5}
            return leaf(next(labels), counter, role, **values)
        children = "".join(grown(depth - 1, defends) for _ in range(rng.randint(2, 3)))
        return (
            f'<node refinement="{rng.choice(refinements)}"{role}><label>{next(labels)}</label>'
            f"{children}{counter}</node>"
        )

    return grown(4 if counters else 3, False) + domain("adtpredefined.ProbSucc", "p")


def amount(value, words):
    return words.index(value) if value in words and words is not NUMBERS else float(value)


def bottom_up(node, words, either, both, in_turn=None, defends=False):
    """The opponent's operators are the proponent's, swapped, and its actions are at infinity."""
    own = [n for n in node.findall("node") if not n.get("switchRole")]
    if own:
        kinds = {"disjunctive": either, "conjunctive": both, "sequential": in_turn}
        if defends:
            kinds = {"disjunctive": both, "conjunctive": either}
        below = (bottom_up(n, words, either, both, in_turn, defends) for n in own)
        value = functools.reduce(kinds[node.get("refinement")], below)
    else:
        value = math.inf if defends else amount(node.findtext("parameter[@domainId='d']"), words)
    for counter in node.findall("node[@switchRole]"):
        other = bottom_up(counter, words, either, both, in_turn, not defends)
        value = (either if defends else both)(value, other)
    return value


def best(system, measure, words):
    attacks = system.attacks(minimize=measure)
    return amount(attacks[0].measures[measure], words) if len(attacks) else math.inf


def through_adtool(system, tmp_path):
    mdd.save(system, tmp_path / "out.xml", to="adtool")
    return mdd.load(tmp_path / "out.xml")


@pytest.mark.parametrize("kind", DOMAINS)
def test_the_best_attack_has_the_bottom_up_value(write, tmp_path, kind):
    measure, words, either, both = DOMAINS[kind]
    for seed in range(6):
        tree = random_tree(seed, words, counters=either is min and seed % 2 == 1)
        text = f"<adtree>{tree}{domain(f'adtpredefined.{kind}')}</adtree>"
        expected = bottom_up(etree.fromstring(text)[0], words, either, both)
        system = mdd.load(write(text))
        assert best(system, measure, words) == expected
        assert best(through_adtool(system, tmp_path), measure, words) == expected
        assert f"adtpredefined.{kind}<" in (tmp_path / "out.xml").read_text()


@pytest.mark.parametrize(
    ("declared", "measure", "operators"),
    [
        (domain("sandpredefined.MinTime"), "elapsed", (min, max, ADD)),
        (
            domain("custom.SandRealDomain", name="loot", or_="MAX(x, y)", and_="y*x", sand="x * y"),
            "loot",
            (max, operator.mul, operator.mul),
        ),
        (
            domain("custom.SandIntDomain", name="Cost", or_="min(x,y)", and_="(x+y)", sand="x+y"),
            "cost",
            (min, ADD, ADD),
        ),
    ],
)
def test_the_same_holds_for_sand_trees(write, tmp_path, declared, measure, operators):
    for seed in range(6):
        text = f"<sandtree>{random_tree(seed, NUMBERS, sequences=True)}{declared}</sandtree>"
        expected = bottom_up(etree.fromstring(text)[0], NUMBERS, *operators)
        system = mdd.load(write(text))
        assert best(system, measure, NUMBERS) == expected
        assert best(through_adtool(system, tmp_path), measure, NUMBERS) == expected


def test_later_domains_get_names_of_their_own_and_defences_keep_theirs_apart(write):
    kinds = ["MinTimePar", "MinTimeSeq", "DiffLMH", "MinSkill", "MinCost", "MinCost", "SatOpp"]
    declared = "".join(domain(f"adtpredefined.{k}", f"d{n}") for n, k in enumerate(kinds))
    guard = leaf("guard", role=' switchRole="yes"', d6="false")
    step = leaf("a", guard, d0=1, d1=2, d2="Infinity", d3=2147483647, d4=3, d5=4)
    with pytest.warns(mdd.ModelWarning, match="defences' values of 'available'"):
        system = mdd.load(write(f"<adtree>{step}{declared}</adtree>"))
    assert dict(system.components["a"].measures) == {
        "time": 1,
        "sequential_time": 2,
        "skill": "Infinity",
        "skill_level": math.inf,
        "other_cost": 4,
    }
    assert system.components["guard"].attributes == (("available", "false"),)


@pytest.mark.parametrize(
    ("kind", "value", "cause"),
    [("MinTimeSeq", -1, "the time"), ("DiffLMH", "E", "the skill 'E' is not on its scale")],
)
def test_a_value_that_adtool_would_not_take_is_an_error(write, kind, value, cause):
    with pytest.raises(mdd.Error, match=f"model.xml:2: 'a': {cause}"):
        mdd.load(write(f"<adtree>\n{leaf('a', d=value)}{domain(kind)}</adtree>"))


def test_a_custom_domain_with_negative_values_is_left_out(write):
    declared = domain("custom.AdtRealDomain", name="gain", op="max(x, y)", ap="x + y", cp="x + y")
    assert mdd.load(write(f"<adtree>{leaf('a', d=2)}{declared}</adtree>")).top.measures == (
        ("gain", 2),
    )
    with pytest.warns(mdd.ModelWarning, match="values below 0"):
        assert not mdd.load(write(f"<adtree>{leaf('a', d=-2)}{declared}</adtree>")).top.measures


def test_an_attack_of_trespass_has_the_grades_of_its_worst_steps(write):
    def step(label, *grades):
        names = ("cost", "likelihood", "difficulty", "time")
        given = (
            f'<parameter class="ordinal" name="{n}">{g}</parameter>' for n, g in zip(names, grades)
        )
        return leaf(label, "".join(given))

    steps = step("a", "L", "V", "H", "D") + step("b", "M", "M", "L", "MT")
    text = f'<adtree><node refinement="conjunctive"><label>t</label>{steps}</node></adtree>'
    found = mdd.load(write(text)).attacks()[0].measures
    expected = {"cost_grade": "M", "likelihood_grade": "M", "skill": "H", "time": "D"}
    assert {name: found[name] for name in expected} == expected


def results(system):
    attacks = {
        (frozenset(own.steps), frozenset(own.evaded)): dict(own.measures)
        for own in system.attacks()
    }
    return attacks, {name: (own.cost, own.label) for name, own in system.components.items()}


def steps(count):
    return [
        mdd.Event(
            f"<b>&{n}",
            0.5**n,
            cost=n,
            time=n / 2,
            skill=["<low>", "high"][n % 2],
            measures={"loot": n + 1},
            label="]]> <!-- é",
        )
        for n in range(1, count + 1)
    ]


MEASURES = [
    mdd.Measure("skill", "greatest", scale=["<low>", "high"]),
    mdd.Measure("loot", "product", prefer="greatest"),
]


def test_shared_steps_votes_and_nested_countermeasures_read_back(tmp_path):
    a, b, c, d = steps(4)
    lock, dog = mdd.Countermeasure("lock", 0.5, cost=7), mdd.Countermeasure("dog", 0.25, cost=8)
    door = mdd.countered(mdd.countered(a, lock), mdd.countered(dog, d), lock, name="door")
    system = mdd.System(door | mdd.at_least(2, a, b, c) | (c & ~dog), measures=MEASURES)
    again = through_adtool(system, tmp_path)
    assert float(again.probability()) == close(float(system.probability()))
    assert results(again) == results(system)
    root = etree.parse(tmp_path / "out.xml").getroot()
    costs = root.xpath("domain[contains(class, 'MinCost')]/@id")[0]
    assert not root.xpath(f"//node[label='lock']/parameter[@domainId='{costs}']")
    assert "<" not in root.findtext("domain[name='skill']/description")
    for node in root.iter("node"):  # ADTool takes one counter, and only as the last child
        assert node.get("refinement") in ("conjunctive", "disjunctive") and node.findtext("label")
        assert not any(child.get("switchRole") for child in node.findall("node")[:-1])


def test_sequences_make_a_sand_tree_with_domains_of_its_kind(tmp_path):
    a, b, c = steps(3)
    system = mdd.System(mdd.sequential(a, b & c) | mdd.sequential(a, c), measures=MEASURES)
    assert results(through_adtool(system, tmp_path)) == results(system)
    root = etree.parse(tmp_path / "out.xml").getroot()
    kinds = {own.text.rpartition(".")[2] for own in root.iter("class")}
    assert (root.tag, kinds) == ("sandtree", {"MinTime", "SandRealDomain"})


def test_what_adtool_cannot_hold_is_refused_by_name_and_line(command, write, tmp_path):
    lines = {
        '<cytml version="2"><or name="top">': None,
        '<xor name="one"><threat name="a" time="1"/><threat name="b"/></xor>': "xor gate 'one'",
        '<threat name="c" rate="0.1"/>': "uncertain number of 'c'",
        '<threat name="d" lower="0" upper="1"/>': "interval of 'd'",
        '<sequential name="s"><ref name="c"/><ref name="d"/></sequential></or>': "order of 's'",
        '<countermeasure name="m" proposed="true"><counters name="c"/></countermeasure></cytml>': (
            "proposed countermeasure 'm'"
        ),
    }
    run = command("convert", write("\n".join(lines)), "--to", "adtool", "-o", tmp_path / "out.xml")
    assert run.status == 2 and not (tmp_path / "out.xml").exists()
    for number, cause in enumerate(lines.values(), 1):
        own = [line for line in run.err.splitlines() if f"model.xml:{number}:" in line]
        assert [cause in line for line in own] == [True] * bool(cause)


def test_shared_gates_do_not_unfold_without_end(tmp_path):
    top = mdd.Event("first", 0.5)
    for n in range(60):
        top = (top & mdd.Event(f"a{n}", 0.5)) | (top & mdd.Event(f"b{n}", 0.5))
    with pytest.raises(mdd.Error, match="unfolds into a tree of over 100,000 nodes"):
        mdd.save(mdd.System(top), tmp_path / "out.xml", to="adtool")
