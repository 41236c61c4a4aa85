"""The theft of a shop's records, and what to buy against it. The numbers are illustrative."""

import mdd

# A step has a chance of success and a cost to the attacker. An export succeeds in part or in full.
phish = mdd.Event("phish", 0.3, level=2, cost=6_000)
bribe = mdd.Event("bribe", 0.02, level=2, cost=9_000)
export = mdd.Component("export", [0.75, 0.2, 0.05], cost=5_000)

tokens = mdd.Countermeasure("tokens", effect=0.9, cost=20_000, proposed=True)
rule = mdd.Countermeasure("two-person rule", effect=0.8, cost=35_000, proposed=True)

# The insider serves both branches, and is paid once.
insider = mdd.countered(bribe, rule)
get_in = insider | mdd.countered(phish, tokens)
get_data_out = insider | export
shop = mdd.System(
    mdd.minimum(get_in, get_data_out, name="theft"),
    scale=[
        mdd.Level("safe"),
        mdd.Level("some records", impact=50_000),
        mdd.Level("all records", impact=2_000_000),
    ],
)

print(shop.probability())
print(shop.expected_loss())
print(shop.attacks(minimize="cost"))
print(shop.profiles([mdd.Attacker("thief", budget=10_000), mdd.Attacker("gang", budget=20_000)]))
print(shop.defence_front())
print(shop.best_defences(40_000))
