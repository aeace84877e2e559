# Seven zones that start from today's plants, hydro and batteries, under a cap on CO2.
#
# The fleets, reservoirs and mean reservoir inflows are rounded from ENTSO-E's European Resource
# Adequacy Assessment 2023 (its figures for 2025). Prices, line capacities, limits, the flow of
# rivers and the cap are illustrative.
name: europe
nodes: [FR, DE, IT, IB, BNL, PL, SCA]  # SCA is the Nordic countries

coordinates:
  FR: {lat: 46.6, lon: 2.4}
  DE: {lat: 51.1, lon: 10.4}
  IT: {lat: 42.8, lon: 12.5}
  IB: {lat: 40.1, lon: -4.3}
  BNL: {lat: 51.6, lon: 5.0}
  PL: {lat: 52.1, lon: 19.4}
  SCA: {lat: 60.5, lon: 14.0}

history: synthetic

scenarios:
  source: sampled
  train: 1
  test: 2
  seed: 0

demand:
  electricity: load

value_of_lost_load: 10000  # EUR per MWh

co2:
  cap: 100000000  # tonnes a year

costs:
  interest_rate: 0.06

technologies:
  solar:
    kind: variable
    profile: solar
    overnight_cost: 550000  # EUR per MW
    lifetime: 30
    fixed_cost: 11000  # EUR per MW and year
    existing: {FR: 18000, DE: 88000, IT: 40000, IB: 40000, BNL: 48000, PL: 16000, SCA: 12000}
  wind:
    kind: variable
    profile: wind
    unit_size: 4
    overnight_cost: 1400000
    lifetime: 27
    fixed_cost: 20000
    existing: {FR: 24000, DE: 69000, IT: 15000, IB: 41000, BNL: 11000, PL: 11000, SCA: 39000}
    max_capacity: {FR: 150000, DE: 180000, IT: 60000, IB: 150000, BNL: 25000, PL: 70000, SCA: 120000}
  offshore:
    kind: variable
    profile: offshore
    nodes: [FR, DE, BNL, PL, SCA]
    unit_size: 15
    overnight_cost: 2600000
    lifetime: 27
    fixed_cost: 55000
    existing: {FR: 2000, DE: 11000, BNL: 8000, SCA: 2000}
    max_capacity: {FR: 40000, DE: 70000, BNL: 60000, PL: 20000, SCA: 50000}
  nuclear:  # with no cost of building, only what exists
    kind: thermal
    existing: {FR: 62000, IB: 7000, BNL: 4000, SCA: 11000}
    marginal_cost: 12
  coal:  # hard coal and lignite
    kind: thermal
    existing: {DE: 27000, IT: 2000, BNL: 3000, PL: 20000}
    marginal_cost: 28
    emissions: 0.95
  gas:
    kind: thermal
    overnight_cost: 950000
    lifetime: 30
    fixed_cost: 25000
    existing: {FR: 7000, DE: 33000, IT: 43000, IB: 28000, BNL: 19000, PL: 4000, SCA: 3000}
    marginal_cost: 4
    efficiency: 0.55
    fuel_cost: 30  # EUR per MWh of gas
    fuel_emissions: 0.2  # tonnes per MWh of gas
  reservoir:
    kind: hydro
    capacity: {FR: 10000, IT: 9000, IB: 15000, SCA: 44000}  # MW
    reservoir: {FR: 10000000, IT: 6000000, IB: 16000000, SCA: 109000000}  # MWh
    inflow: {FR: 2000, IT: 2000, IB: 3000, SCA: 14000}  # MW
  river:
    kind: hydro
    capacity: {FR: 14000, DE: 4000, IT: 7000, IB: 4000, SCA: 7000}
    inflow: {FR: 5000, DE: 2000, IT: 3000, IB: 1500, SCA: 4000}
  battery:
    kind: battery
    hours: 4
    efficiency: 0.9
    overnight_cost: 650000
    lifetime: 18
    existing: {FR: 500, DE: 2000, IT: 6000, BNL: 3000}

lines:
  - {from: FR, to: DE, capacity: 5000, capital_cost: 42000}
  - {from: FR, to: IT, capacity: 3000, capital_cost: 63000}
  - {from: FR, to: IB, capacity: 5000, capital_cost: 63000}
  - {from: FR, to: BNL, capacity: 5500, capital_cost: 35000}
  - {from: DE, to: BNL, capacity: 5000, capital_cost: 25000}
  - {from: DE, to: IT, capacity: 500, capital_cost: 63000}
  - {from: DE, to: PL, capacity: 3000, capital_cost: 40000}
  - {from: SCA, to: DE, capacity: 5500, capital_cost: 115000}
  - {from: SCA, to: BNL, capacity: 1500, capital_cost: 130000}
  - {from: SCA, to: PL, capacity: 500, capital_cost: 100000}

solve:
  method: adaptive
  gap: 0.005
