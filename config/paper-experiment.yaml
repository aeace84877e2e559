# The experiment of Urso and Riccardi, "Modelling of a fully renewable energy grid with hydrogen
# storage", on the system of paper.yaml: 5 nodes, 2 sampled years, 10 iterations of 3 methods.
#     gridfold run config/paper-experiment.yaml compare
name: paper-experiment
nodes: [FR, DE, IT, IB, BNL]  # IB is Spain and Portugal, BNL Belgium and the Netherlands

coordinates:
  FR: {lat: 46.6, lon: 2.4}
  DE: {lat: 51.1, lon: 10.4}
  IT: {lat: 42.8, lon: 12.5}
  IB: {lat: 40.1, lon: -4.3}
  BNL: {lat: 51.6, lon: 5.0}

history: synthetic  # drawn from the bundled climate: name your own files for a real study

scenarios:
  source: sampled
  train: 2
  test: 0
  model: paper  # each zone and series sampled on its own, as in the paper
  seed: 0

demand:
  electricity: load  # a history series, MW
  hydrogen: {FR: 300000, DE: 400000, IT: 200000, IB: 175000, BNL: 150000}  # kg/h

technologies:
  solar:
    kind: variable
    profile: solar
    unit_size: 0.0008  # MW a panel
    capital_cost: 500000  # EUR per MW and year: 400 EUR a panel
  wind:
    kind: variable
    profile: wind
    unit_size: 4  # MW a turbine
    capital_cost: 750000  # 3 million EUR a turbine
    max_capacity: {FR: 450000, DE: 350000, IT: 200000, IB: 450000, BNL: 100000}  # MW
  electrolyser:
    kind: electrolyser
    efficiency: 0.66
    capital_cost: 0.01  # EUR per MW of input and year
    marginal_cost: 200  # EUR per MWh of input
  fuel_cell:
    kind: fuel_cell
    efficiency: 0.75
    capital_cost: 0.01  # EUR per kg/h of input and year
    marginal_cost: 2  # EUR per kg
  hydrogen_store:
    kind: hydrogen_store
    capital_cost: 10  # EUR per kg and year

lines:  # capacity: MW that exist. capital_cost: EUR per added MW and year
  - {from: FR, to: DE, capacity: 5000, capital_cost: 1000}
  - {from: FR, to: IT, capacity: 3000, capital_cost: 1000}
  - {from: FR, to: IB, capacity: 5000, capital_cost: 1000}
  - {from: FR, to: BNL, capacity: 5500, capital_cost: 1000}
  - {from: DE, to: BNL, capacity: 5000, capital_cost: 1000}
  - {from: DE, to: IT, capacity: 500, capital_cost: 1000}

pipelines:  # capital_cost: EUR per added kg/h and year. marginal_cost: EUR per kg sent
  - {from: FR, to: DE, capital_cost: 10000, marginal_cost: 0.5}
  - {from: FR, to: IT, capital_cost: 10000, marginal_cost: 0.5}
  - {from: FR, to: IB, capital_cost: 10000, marginal_cost: 0.5}
  - {from: FR, to: BNL, capital_cost: 10000, marginal_cost: 0.5}
  - {from: DE, to: BNL, capital_cost: 10000, marginal_cost: 0.5}
  - {from: DE, to: IT, capital_cost: 10000, marginal_cost: 0.5}

solve:
  gap: 0.001
  max_rounds: 11  # the first solve, and 10 iterations
  refinement:
    start: day_night
    days_per_round: 1

compare:
  methods: [rolling_horizon, rho, random, adaptive]
