# The basic model of Granfeldt's thesis (Chalmers 2021, section 3.1): one region and no trade, with
# vintages, thermal cycling, hydro ramps and a renewable target. All figures are illustrative.
name: thesis-basic
nodes: [IB]

history: synthetic

scenarios:
  source: sampled
  train: 1
  test: 0
  seed: 0

pathway:
  years: [2030, 2040, 2050]

demand:
  electricity: load
  electricity_factor: {2030: 1.0, 2040: 1.15, 2050: 1.3}

co2:
  price: {2030: 70, 2040: 130, 2050: 220}  # EUR per tonne

renewable_target: {2030: 0.55, 2040: 0.65, 2050: 0.72}

technologies:
  wind:
    kind: variable
    profile: wind
    lifetime: 25
    capital_cost: {2030: 128000, 2040: 120000, 2050: 115000}  # by year of building
    existing: {2010: 24000, 2022: 17000}  # MW by year of building
    max_capacity: 220000
  combined_cycle:
    kind: thermal
    lifetime: 30
    capital_cost: 95000
    existing: {2006: 28000}
    marginal_cost: 55
    emissions: 0.35  # tonnes per MWh
    min_load: 0.25
    start_hours: 3
    start_cost: 40  # EUR per MW started
    start_emissions: 0.1
    part_load_cost: 0.5  # EUR per MWh that is hot and unused
    part_load_emissions: 0.02
  gas_turbine:
    kind: thermal
    lifetime: 30
    capital_cost: 48000
    marginal_cost: 80
    emissions: 0.5
  nuclear:
    kind: thermal
    lifetime: 55
    capital_cost: 640000
    existing: {1984: 7000}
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
  method: adaptive
  gap: 0.005
