# yaml-language-server: $schema=schema.json
# How the prices of storage and wind shape one node's system. The prices are illustrative.
#
#   gridfold run config/sweep.yaml sweep

name: sweep
nodes: [DE]
history: synthetic
scenarios: {train: 1, seed: 1}

demand:
  electricity: load

technologies:
  solar: {kind: variable, profile: solar, capital_cost: 45000}
  wind: {kind: variable, profile: wind, capital_cost: 120000}
  electrolyser: {kind: electrolyser, efficiency: 0.66, capital_cost: 70000}
  fuel_cell: {kind: fuel_cell, efficiency: 0.55, capital_cost: 1500}
  hydrogen_store: {kind: hydrogen_store, capital_cost: 4}

solve:
  gap: 0.005

sweep:
  grid:
    technologies.hydrogen_store.capital_cost: [1, 2, 4, 8, 16]  # EUR per kg and year
    technologies.wind.capital_cost: [90000, 150000]  # EUR per MW and year
