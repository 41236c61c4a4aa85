import pytest

import cytml
import mdd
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
    assert [set(s["steps"]) for s in scenarios] == [
        {"get key", "drill"},
        {"get key", "enter", "bribe"},
    ]
    assert command("probability", path).status == 2
    table = write(
        "name,probability\nget key,0.3\nenter,0.9\nguard,0.8\nbribe,0.5\ndrill,0.1\n", "p.csv"
    )
    assert command("probability", path, "--params", table, "--json").result["probability"] == close(
        0.1758
    )


def test_a_sequential_and_is_an_and_with_a_warning(write):
    tree = node("both", node("a", p=0.5), node("b", p=0.2), refinement="sequential")
    with pytest.warns(mdd.ModelWarning, match="sequential AND"):
        assert float(
            cytml.load(write(f"<sandtree>{tree}{DOMAINS}</sandtree>")).probability()
        ) == close(0.1)


def test_one_label_in_two_roles_is_two_actions_but_in_one_role_has_one_value(write):
    both = node("top", node("scan", node("scan", counters=True, p=0.5), p=0.4))
    assert float(cytml.load(write(f"<adtree>{both}{DOMAINS}</adtree>")).probability()) == close(0.2)
    with pytest.raises(mdd.Error, match="two values"):
        cytml.load(
            write(f"<adtree>{node('top', node('a', p=0.1), node('a', p=0.2))}{DOMAINS}</adtree>")
        )
