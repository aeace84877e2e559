# One region in one year, on which the two decompositions of Granfeldt's thesis are measured: wind
# and sun beside a reservoir and thermal plants that cycle. All figures are illustrative.
name: one-region
nodes: [IB]

history: synthetic

scenarios:
  source: sampled
  train: 1
  test: 0
  seed: 0

demand:
  electricity: load

co2:
  price: 130  # EUR per tonne

technologies:
  wind:
    kind: variable
    profile: wind
    capital_cost: 120000
    max_capacity: 220000
  solar:
    kind: variable
    profile: solar
    capital_cost: 42000
  combined_cycle:
    kind: thermal
    capital_cost: 95000
    marginal_cost: 55
    emissions: 0.35  # tonnes per MWh
    min_load: 0.25
    start_hours: 3
    start_cost: 40  # EUR per MW started
    part_load_cost: 0.5  # EUR per MWh that is hot and unused
  gas_turbine:
    kind: thermal
    capital_cost: 48000
    marginal_cost: 80
    emissions: 0.5
  nuclear:
    kind: thermal
    capital_cost: 520000
    max_capacity: 10000
    marginal_cost: 12
    min_load: 0.7
    start_hours: 12
    start_cost: 350
    part_load_cost: 1
  hydro:
    kind: hydro
    capacity: 15000  # MW
    reservoir: 16000000  # MWh
    inflow: 3000  # MW
    ramp_up: 0.5  # shares of the last hour's output
    ramp_down: 0.4

solve:
  method: lagrangian
  gap: 0.01
