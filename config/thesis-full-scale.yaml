# The full-scale model of Granfeldt's thesis (Chalmers 2021, section 3.2): the basic model in several
# regions, with trade over two types of line, wind classes, and a renewable target for a group of
# regions. All figures are illustrative.
name: thesis-full-scale
nodes: [DE, BNL, SCA]

countries:
  Continent: [DE, BNL]

history: synthetic

scenarios:
  source: sampled
  train: 1
  test: 0
  seed: 0

pathway:
  years: [2030, 2045]

demand:
  electricity: load
  electricity_factor: {2030: 0.9, 2045: 1.1}

co2:
  price: {2030: 70, 2045: 180}  # EUR per tonne

renewable_target:
  Continent: {2030: 0.5, 2045: 0.65}
  SCA: 0.7

technologies:
  wind_best_sites:
    kind: variable
    profile: wind
    profile_factor: 1.15
    lifetime: 25
    capital_cost: {2030: 128000, 2045: 118000}
    existing: {DE: {2015: 45000}, BNL: {2015: 9000}, SCA: {2018: 39000}}
    max_capacity: {DE: 80000, BNL: 15000, SCA: 70000}
  wind_other_sites:
    kind: variable
    profile: wind
    profile_factor: 0.9
    lifetime: 25
    capital_cost: {2030: 128000, 2045: 118000}
    max_capacity: {DE: 200000, BNL: 30000, SCA: 150000}
  offshore:
    kind: variable
    profile: offshore
    lifetime: 25
    capital_cost: {2030: 250000, 2045: 215000}
    existing: {DE: {2021: 11000}, BNL: {2021: 8000}}
    max_capacity: {DE: 80000, BNL: 70000, SCA: 60000}
  combined_cycle:
    kind: thermal
    lifetime: 30
    capital_cost: 95000
    existing: {DE: {2008: 33000}, BNL: {2008: 19000}}
    marginal_cost: 4
    efficiency: 0.58
    fuel_cost: {2030: 30, 2045: 34}  # EUR per MWh of gas
    fuel_emissions: 0.2
    min_load: 0.25
    start_hours: 3
    start_cost: 40
    start_emissions: 0.1
    part_load_cost: 0.5
  gas_turbine:
    kind: thermal
    lifetime: 30
    capital_cost: 48000
    marginal_cost: 5
    efficiency: {2030: 0.4, 2045: 0.43}  # by year of building
    fuel_cost: {2030: 30, 2045: 34}
    fuel_emissions: 0.2
  nuclear:
    kind: thermal
    nodes: [SCA]
    lifetime: 60
    capital_cost: 640000
    existing: {SCA: {1982: 9500, 2023: 1500}}
    max_capacity: 15000
    marginal_cost: 12
    min_load: 0.7
    start_hours: 12
    start_cost: 350
    part_load_cost: 1
  hydro:
    kind: hydro
    capacity: {SCA: 50000}
    reservoir: {SCA: 110000000}
    inflow: {SCA: 22000}
    ramp_up: 0.5
    ramp_down: 0.4

lines:  # marginal_cost: EUR per MWh sent
  - {from: DE, to: BNL, type: AC, capacity: 5000, capital_cost: 25000, max_capacity: 12000, marginal_cost: 0.5}
  - {from: DE, to: BNL, type: HVDC, capital_cost: 60000, marginal_cost: 1}
  - {from: SCA, to: DE, type: HVDC, capacity: 5500, capital_cost: 115000, marginal_cost: 1}
  - {from: SCA, to: BNL, type: HVDC, capacity: 1500, capital_cost: 130000, marginal_cost: 1}

solve:
  method: adaptive
  gap: 0.005
