# 110 MW from units of 100 and of 30 MW. Rounding cannot prove the optimum, so the search branches.
name: whole-units
nodes: [north]
scenarios: {train: 1, test: 0, hours: 4}
demand: {electricity: 110}
whole_units: true
technologies:
  large: {kind: thermal, capital_cost: 60000, marginal_cost: 1, unit_size: 100}
  small: {kind: thermal, capital_cost: 80000, marginal_cost: 2, unit_size: 30}
solve: {gap: 0.001, resolution: hours}
