"""Two cooling trains that share a power supply. The numbers are illustrative."""

import mdd

# Both pumps have one failure rate per hour, which is known to within a factor of 3.
rate = mdd.lognormal(mean=1e-4, error_factor=3)
pump_a = mdd.Event("pump A", mdd.exponential(rate))
pump_b = mdd.Event("pump B", mdd.exponential(rate))
power = mdd.Event("power", 2e-4)
tank = mdd.Event("tank", 1e-5)

train_a = power | pump_a
train_b = power | pump_b
tree = mdd.FaultTree(mdd.maximum(tank, train_a & train_b, name="no cooling"), mission_time=100)

print(tree.probability())
print(tree.cut_sets())
print(tree.importance())

# The point value takes the rate at its mean. The pumps share it, so the true mean is higher.
spread = tree.simulate(trials=10_000, seed=1)
low, high = spread.quantiles[0.05], spread.quantiles[0.95]
print(f"Over the uncertain rate: mean {spread.mean:.1e}, and 90% from {low:.1e} to {high:.1e}")

print(f"With pump A out of service: {tree.given({'pump A': 1}).probability():.4f}")
