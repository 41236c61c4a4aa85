"""A pumping station that can deliver part of its flow. The numbers are illustrative."""

import math

import mdd

# A pump wears, breaks and is repaired. Rates are per hour, and performance is in litres a second.
STATES = ["new", "worn", "broken"]
RATES = {("new", "worn"): 1e-3, ("worn", "broken"): 4e-3, ("broken", "new"): 0.05}
pumps = [mdd.Markov(f"pump {name}", RATES, states=STATES, performance=[60, 40, 0]) for name in "AB"]
pipe = mdd.Component("pipe", [0.97, 0.02, 0.01], performance=[110, 70, 0])

# Flows add in parallel, and the least one passes in series.
flow = mdd.series(mdd.parallel(*pumps), pipe, name="flow")
print(mdd.System(flow).performance(time=math.inf))

# The station's level is the number of demands that it misses. An infinite time is the steady state.
station = mdd.System(
    mdd.shortfall(flow, demand=[100, 50], name="station"), scale=["full", "reduced", "lost"]
)
print(station.probability(time=math.inf))
print(station.cut_sets(time=math.inf))
print(station.frequency(time=math.inf))

# Evidence: pump A is known to be worn.
risk = station.given({"pump A": "worn"}).probability(time=math.inf)
print(f"With pump A worn, the supply is lost with probability {risk:.4f}")
