# The default study: five European zones run on wind, sun and hydrogen alone.
# The prices are annualised and illustrative. docs/model.md explains each key.
name: default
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
  train: 4
  test: 20
  seed: 0
  evidence_years: 20  # sampled to compare the weather models with history

demand:
  electricity: load  # a history series, MW
  hydrogen: {FR: 300000, DE: 400000, IT: 200000, IB: 175000, BNL: 150000}  # kg/h
  margin: 0.15  # build for 15 % more, so that the plan holds in years that it has not seen

technologies:
  solar:
    kind: variable
    profile: solar
    unit_size: 0.0008  # MW a panel
    capital_cost: 48000  # EUR per MW and year
  wind:
    kind: variable
    profile: wind
    unit_size: 4  # MW a turbine
    capital_cost: 128000
    max_capacity: {FR: 450000, DE: 350000, IT: 200000, IB: 450000, BNL: 100000}  # MW
  electrolyser:
    kind: electrolyser
    efficiency: 0.62
    capital_cost: 130000  # EUR per MW of input and year
    marginal_cost: 1  # EUR per MWh of input
  fuel_cell:
    kind: fuel_cell
    efficiency: 0.5
    capital_cost: 1500  # EUR per kg/h of input and year
    marginal_cost: 0.07  # EUR per kg
  hydrogen_store:
    kind: hydrogen_store
    capital_cost: 6  # EUR per kg and year

lines:  # capacity: MW that exist. capital_cost: EUR per added MW and year
  - {from: FR, to: DE, capacity: 5000, capital_cost: 42000}
  - {from: FR, to: IT, capacity: 3000, capital_cost: 63000}
  - {from: FR, to: IB, capacity: 5000, capital_cost: 63000}
  - {from: FR, to: BNL, capacity: 5500, capital_cost: 35000}
  - {from: DE, to: BNL, capacity: 5000, capital_cost: 25000}
  - {from: DE, to: IT, capacity: 500, capital_cost: 63000}

pipelines:  # capital_cost: EUR per added kg/h and year. marginal_cost: EUR per kg sent
  - {from: FR, to: DE, capital_cost: 850, marginal_cost: 0.02}
  - {from: FR, to: IT, capital_cost: 1250, marginal_cost: 0.02}
  - {from: FR, to: IB, capital_cost: 1250, marginal_cost: 0.02}
  - {from: FR, to: BNL, capital_cost: 700, marginal_cost: 0.02}
  - {from: DE, to: BNL, capital_cost: 500, marginal_cost: 0.02}
  - {from: DE, to: IT, capital_cost: 1250, marginal_cost: 0.02}

solve:
  method: adaptive
  gap: 0.005
