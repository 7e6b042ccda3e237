"""Will a lake fall under its rule curve by October, when, and what would holding water back do?

    python examples/drought_outlook.py

It needs no server. The lake is simulated.
"""

import brimcast

RULE_CURVE = {"name": "the rule curve", "points": {"02-01": 35, "05-01": 50, "08-01": 45, "11-01": 30}}
SUMMER = {"from": "2027-06-01", "to": "2027-09-30"}

parameters = {"intercept": 0.0, "yearly.cos1": 0.8, "yearly.sin1": 0.1, "ar1": 0.995, "precision": 6000}
grid = {"bounds": (0, 100), "start": "2017-05-01", "frequency": "P1D"}
levels = brimcast.simulate(brimcast.Barma(ar=1, harmonics=1), parameters, 3652, seed=6, **grid).values[0]
model = brimcast.fit(brimcast.Series(levels, **grid))
print(f"The lake is {levels[-1]:.0f}% full.")

# In percent of the lake a day, which is the unit and the step of its readings.
for held_back in (0, 0.05):
    risk = model.forecast(window={"to": SUMMER["to"]}, extra_inflow=held_back).risk(RULE_CURVE)
    lowest = model.forecast(window=SUMMER, aggregate={"every": "window", "statistic": "min"}, extra_inflow=held_back)
    print(f"Holding back {held_back} a day: {risk.ever_below[-1]:.0%} risk of falling under {risk.name}.")
    print(f"  1 in 10 by {risk.crossing.p10 or 'no date'}, and even odds by {risk.crossing.p50 or 'no date'}.")
    print(f"  The summer's low is about {lowest.median[0]:.0f}%, and 1 in 10 under {lowest.quantile(0.1)[0]:.0f}%.")
