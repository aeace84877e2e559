# The wind is made up: seeded autoregressive noise around a yearly wave.
name: first
nodes: [north, south]
history: {wind: wind.csv.gz}
scenarios: {source: sampled, train: 2, test: 4, seed: 3, hours: 48, evidence_years: 2}
demand:
  electricity: {north: 100, south: 150}
  hydrogen: {south: 200}
technologies:
  wind: {kind: variable, profile: wind, capital_cost: 240000, unit_size: 4}
  gas: {kind: thermal, nodes: [south], existing: 30, marginal_cost: 60, min_load: 0.2, start_cost: 10}
  battery: {kind: battery, nodes: [north], hours: 4, efficiency: 0.9, capital_cost: 30000}
  electrolyser: {kind: electrolyser, nodes: [south], efficiency: 0.66, capital_cost: 70000}
  hydrogen_store: {kind: hydrogen_store, nodes: [south], capital_cost: 2}
lines:
  - {from: north, to: south, capacity: 20, capital_cost: 20000}
solve: {gap: 0.001, whole_below: 0}
