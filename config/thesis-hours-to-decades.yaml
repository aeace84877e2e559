# The Hours-to-Decades model of Granfeldt's thesis (Chalmers 2021, section 3.3): one year with solar
# classes that share their land, two types of battery, hydrogen for industry, thermal cycling,
# run-of-river hydro and trade. All figures are illustrative.
name: thesis-hours-to-decades
nodes: [FR, IB]

history: synthetic

scenarios:
  source: sampled
  train: 1
  test: 0
  seed: 0

demand:
  electricity: load
  hydrogen: {FR: 150000, IB: 100000}  # kg/h

co2:
  price: 180  # EUR per tonne

technologies:
  wind:
    kind: variable
    profile: wind
    capital_cost: 120000
    max_capacity: {FR: 250000, IB: 200000}
  solar_fixed:
    kind: variable
    profile: solar
    capital_cost: 42000
  solar_tracking:
    kind: variable
    profile: solar
    profile_factor: 1.15
    capital_cost: 50000
  river:
    kind: hydro
    capacity: {FR: 14000, IB: 4000}
    inflow: {FR: 5000, IB: 1500}
  combined_cycle:
    kind: thermal
    capital_cost: 95000
    marginal_cost: 55
    emissions: 0.35
    min_load: 0.25
    start_hours: 3
    start_cost: 40
    part_load_cost: 0.5
  gas_turbine:
    kind: thermal
    capital_cost: 48000
    marginal_cost: 80
    emissions: 0.5
  lithium_ion:
    kind: battery
    hours: 4
    efficiency: 0.9
    capital_cost: 55000
  flow_battery:  # power and energy are sized apart
    kind: battery
    efficiency: 0.72
    capital_cost: 45000  # EUR per MW and year
    energy:
      capital_cost: 4000  # EUR per MWh and year
  electrolyser:
    kind: electrolyser
    efficiency: 0.68
    capital_cost: 85000
  hydrogen_store:
    kind: hydrogen_store
    capital_cost: 25  # EUR per kg and year

shared_limits:
  solar_land:
    technologies: [solar_fixed, solar_tracking]
    max_capacity: {FR: 250000, IB: 300000}

lines:
  - {from: FR, to: IB, capacity: 5000, capital_cost: 63000, marginal_cost: 1}

solve:
  method: adaptive
  gap: 0.005
