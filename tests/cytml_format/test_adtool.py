import math

import pytest

import cytml
import mdd
from mdd.model.gates import is_sequential
from oracle import close

DOMAINS = "".join(
    f'<domain id="{name}1"><class>lu.uni.adtool.domains.adtpredefined.{name}</class><tool>'
    "ADTool2</tool></domain>"
    for name in ("ProbSucc", "MinCost")
)


def node(label, *children, refinement="disjunctive", counters=False, p=None, cost=None):
    values = "".join(
        f'<parameter domainId="{domain}" category="basic">{value}</parameter>'
        for domain, value in (("ProbSucc1", p), ("MinCost1", cost))
        if value is not None
    )
    role = ' switchRole="yes"' * counters
    return (
        f'<node refinement="{refinement}"{role}><label>{label}</label>'
        f"{values}{''.join(children)}</node>"
    )


def burglary(valued):
    def action(label, *children, p, cost, **options):
        return node(label, *children, **options, **({"p": p, "cost": cost} if valued else {}))

    guard = action(
        "guard",
        action("bribe", p=0.5, cost=100, counters=True),
        p=0.8,
        cost="Infinity",
        counters=True,
    )
    door = node(
        "door",
        action("get\n key", p=0.3, cost=10),
        action("enter", guard, p=0.9, cost=1),
        refinement="conjunctive",
    )
    safe = node(
        "door",
        action("get key", p=0.3, cost=10),
        action("drill", p=0.1, cost=500),
        refinement="conjunctive",
    )
    return f"<adtree>{node('rob', door, safe)}{DOMAINS * valued}</adtree>"


def test_counter_attacks_probabilities_and_costs(write):
    system = cytml.load(write(burglary(True)))
    assert float(system.probability()) == close(0.3 * (1 - (1 - 0.9 * (1 - 0.8 * 0.5)) * 0.9))
    cheapest = [(set(s.steps), s.evaded, s.cost) for s in system.scenarios().cheapest]
    assert cheapest == [
        ({"get key", "enter"}, ("guard",), 11),
        ({"get key", "enter", "bribe"}, (), 111),
        ({"get key", "drill"}, (), 510),
    ]


def test_a_tree_without_values_has_scenarios_and_takes_a_table(command, write):
    path = write(burglary(False))
    scenarios = command("analyze", path, "--json").result["scenarios"]["most_likely"]
    assert [(set(s["steps"]), s["evaded"]) for s in scenarios] == [
        ({"get key", "drill"}, []),
        ({"get key", "enter", "bribe"}, []),
        ({"get key", "enter"}, ["guard"]),
    ]
    assert command("probability", path).status == 2
    table = write(
        "name,probability\nget key,0.3\nenter,0.9\nguard,0.8\nbribe,0.5\ndrill,0.1\n", "p.csv"
    )
    assert command("probability", path, "--params", table, "--json").result["probability"] == close(
        0.1758
    )


def test_a_sequential_and_keeps_its_order_and_has_the_probability_of_an_and(write):
    tree = node("both", node("a", p=0.5), node("b", p=0.2), refinement="sequential")
    system = cytml.load(write(f"<sandtree>{tree}{DOMAINS}</sandtree>"))
    assert is_sequential(system.top) and [step.name for step in system.top.inputs] == ["a", "b"]
    assert float(system.probability()) == close(0.1)


def test_one_label_in_two_roles_is_two_actions_but_in_one_role_has_one_value(write):
    both = node("top", node("scan", node("scan", counters=True, p=0.5), p=0.4))
    assert float(cytml.load(write(f"<adtree>{both}{DOMAINS}</adtree>")).probability()) == close(0.2)
    with pytest.raises(mdd.Error, match="two values"):
        cytml.load(
            write(f"<adtree>{node('top', node('a', p=0.1), node('a', p=0.2))}{DOMAINS}</adtree>")
        )


def domain(name, *parts, package="adtpredefined"):
    own = "".join(f"<{part}>1</{part}>" for part in parts)
    return f'<domain id="other"><class>lu.uni.adtool.domains.{package}.{name}</class>{own}</domain>'


def other(label, value, *children):
    return node(label, f'<parameter domainId="other">{value}</parameter>', *children, p=0.1)


def quietly(path, warning):
    with pytest.warns(mdd.ModelWarning) as caught:
        system = cytml.load(path)
    assert any(warning in str(each.message) for each in caught)
    return system


CUSTOM = "name description op oo ap ao cp co opponentDefault proponentDefault oppModifiable"


@pytest.mark.parametrize(
    ("root", "declared", "value"),
    [
        ("adtree", domain("Unheard", package="predefined"), "true"),
        ("adtree", domain("AdtRealDomain", *CUSTOM.split(), "proModifiable"), "-1.0E10"),
        ("sandtree", domain("SandIntDomain", "or", "and", "sand", "defaultValue"), "3"),
    ],
)
def test_other_domains_are_left_out_aloud_and_change_nothing(write, root, declared, value):
    path = write(f"<{root}>{other('a', value)}{DOMAINS}{declared}</{root}>")
    result = quietly(path, "'other'").probability()
    assert (result.value, result.kind) == (0.1, "exact") and "'other'" in result.notes[0]


@pytest.mark.parametrize(("second", "kind"), [(0.1, "exact"), (0.9, "estimate")])
def test_a_second_set_of_probabilities_is_a_caveat_where_it_differs(write, second, kind):
    path = write(f"<adtree>{other('a', second)}{DOMAINS}{domain('ProbSucc')}</adtree>")
    result = quietly(path, "'other'").probability()
    assert (result.value, result.kind) == (0.1, kind)


def test_rankings_comments_and_derived_values(write):
    rank = '<ranking rank="1">20.0</ranking>'
    derived = '<parameter domainId="MinCost1" category="derived">7.0</parameter>'
    leaf = node("a", "<comment>two\nlines</comment>", rank, cost="2.0E1")
    tree = node("top", derived, rank, leaf, node("b", cost=90), refinement="OR")
    system = quietly(write(f"<adtree>{tree}{DOMAINS}</adtree>"), "ranking")
    assert [s.cost for s in system.scenarios().cheapest] == [20, 90]
    assert system.components["a"].label == "two lines"


@pytest.mark.parametrize("infinite", ["Infinity", "1.7976931348623157E308"])
def test_a_step_that_cannot_be_bought(command, write, tmp_path, infinite):
    tree = node("top", node("cut", cost=20), node("melt", cost=infinite))
    path, converted = write(f"<adtree>{tree}{DOMAINS}</adtree>"), tmp_path / "tree.cytml"
    assert command("convert", path, "-o", converted).status == 0
    for each in (path, converted):
        result = cytml.load(each).scenarios()
        assert [s.cost for s in result.most_likely] == [20, math.inf]
        assert [s.description for s in result.cheapest] == ["cut"]
        assert "cannot be bought" in str(result) and "unknown cost" not in str(result)
    listed = command("analyze", path, "--json").result["scenarios"]["most_likely"]
    assert [s["cost"] for s in listed] == [20, "inf"]


def trespass(*steps):
    leaves = (
        node(
            label,
            f'<parameter class="numeric" name="cost">{cost}</parameter>'
            f'<parameter class="ordinal" name="likelihood">{likelihood}</parameter>'
            '<parameter class="ordinal" name="difficulty">M</parameter>'
            '<parameter class="ordinal" name="time">D</parameter>',
        )
        for label, cost, likelihood in steps
    )
    return (
        f'<adtree profit="4" id="shed" idsonly="true" utility="1.5">{node("top", *leaves)}</adtree>'
    )


def test_the_parameters_of_trespass(write):
    system = quietly(
        write(trespass(("cut", 20, 0.5), ("copy", 90, 0.2), ("cut", 20, "0.50"))), "profit"
    )
    assert dict(system.components["cut"].measures) == {"skill": "M", "time": "D"}
    result = system.analyze()
    assert (result.probability.value, result.kind) == (close(0.6), "exact")
    assert result.scenarios.cheapest[0].cost == 20


@pytest.mark.parametrize("second", ["V", 0.2])
def test_a_grade_is_no_probability_until_a_table_gives_one(command, write, second):
    path = write(trespass(("cut", 20, "L"), ("copy", 90, second)))
    result = command("analyze", path, "--json").result
    assert "probability" not in result and result["scenarios"]["cheapest"][0]["cost"] == 20
    table = write("name,probability\ncut,0.5\ncopy,0.2\n", "p.csv")
    run = command("probability", path, "--params", table, "--json")
    assert run.result["probability"] == close(0.6) and "grade" in run.err


@pytest.mark.parametrize(
    "content",
    [
        trespass(("cut", 20, 0.5), ("cut", 20, 0.2)),
        f"<adtree>{node('', node('', p=0.5), node('', p=0.2))}{DOMAINS}</adtree>",
        f"<adtree>{node('t', node('a b', p=0.5), node('a  b', p=0.2))}{DOMAINS}</adtree>",
    ],
)
def test_namesakes_that_are_told_apart_are_a_caveat(write, content):
    result = quietly(write(content), "action").probability()
    assert (result.value, result.kind) == (close(0.6), "estimate")


@pytest.mark.parametrize(("orders", "kind"), [("ab bc ac", "exact"), ("ab bc ca", "estimate")])
def test_sequences_are_a_caveat_where_no_order_suits_them_all(write, tmp_path, orders, kind):
    parts = (
        node(pair, *(node(step, p=0.5) for step in pair), refinement="sequential")
        for pair in orders.split()
    )
    tree = node("top", *parts, refinement="conjunctive")
    path = write(f"<sandtree>{tree}{DOMAINS}</sandtree>")
    system = cytml.load(path) if kind == "exact" else quietly(path, "sequential")
    assert system.probability().kind == kind
    cytml.save(system, tmp_path / "again.xml")
    assert cytml.load(tmp_path / "again.xml").probability() == system.probability()


def test_a_defence_that_cannot_be_bought_is_never_chosen(write):
    wall = node("wall", counters=True, p=0.9, cost="Infinity")
    lock = node("lock", counters=True, p=0.5, cost=4)
    tree = node("top", node("a", wall, p=0.5, cost=1), node("b", lock, p=0.2, cost=1))
    plan = cytml.load(write(f"<adtree>{tree}{DOMAINS}</adtree>")).best_defences(10)
    assert (plan.chosen, plan.cost, plan.risk) == (("lock",), 4, close(0.55))
    assert "These countermeasures cannot be bought: wall." in plan.notes
