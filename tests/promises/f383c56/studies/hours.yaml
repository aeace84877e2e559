# The wind is made up: a sum of two waves.
name: hours
nodes: [north]
history: {wind: wind.csv}
scenarios: {source: history, train: [2021], hours: 48}
demand: {electricity: 100}
technologies:
  wind: {kind: variable, profile: wind, capital_cost: 120000}
  gas: {kind: thermal, capital_cost: 60000, marginal_cost: 90, emissions: 0.4}
  battery: {kind: battery, hours: 4, efficiency: 0.9, capital_cost: 50000}
co2: {cap: 10000}
solve: {gap: 0.001, resolution: hours}
alternatives:
  groups: {wind: [wind]}
