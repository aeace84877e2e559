# yaml-language-server: $schema=schema.json
# The line above lets an editor complete and check the keys.
#
#   gridfold check config.yaml    checks the settings and the data
#   gridfold run config.yaml      writes the plan and report.html to results/<name>/
#
# The prices are illustrative. A value that may differ by node is one number, or a mapping by node.

name: starter
nodes: [FR, DE, BNL]
coordinates:  # only for the report's map
  FR: {lat: 46.6, lon: 2.4}
  DE: {lat: 51.1, lon: 10.4}
  BNL: {lat: 51.4, lon: 5.0}

# A bundled stand-in for hourly solar, wind and load in FR, DE, IT, IB and BNL.
history: synthetic
# For your own data, give each series a CSV file with a time column and a column for each node.
# Solar and wind are output per unit of capacity, and load is in MW. Paths start from this file.
# history:
#   solar: data/solar.csv
#   wind: data/wind.csv
#   load:  # or a file for each node
#     FR: data/load-fr.csv
#     DE: [data/load-de-2022.csv, data/load-de-2023.csv]
#     BNL: {file: data/load-benelux.csv, column: total}

scenarios:
  source: sampled  # or `history`, with lists of real years: train: [2022], test: [2023]
  train: 4  # weather years that the plan must get through, hour by hour
  test: 20  # unseen years to try it in afterwards
  seed: 1
  evidence_years: 20  # sampled to compare the weather models with history

demand:
  electricity: load  # a history series, or a number, in MW
  hydrogen: {DE: 100000}  # kg/h
  margin: 0.15  # build for 15 % more, so that the plan holds in years that it has not seen

technologies:  # under names of your choice; capital_cost is EUR per unit of capacity and year
  solar:
    kind: variable  # sized in MW
    profile: solar  # a history series
    capital_cost: 45000
  wind:
    kind: variable
    profile: wind
    unit_size: 4  # MW; the results then count whole turbines
    capital_cost: 120000
    max_capacity: {FR: 450000, DE: 350000, BNL: 100000}
  electrolyser:
    kind: electrolyser  # sized in MW of input
    efficiency: 0.66
    capital_cost: 70000
  fuel_cell:
    kind: fuel_cell  # sized in kg/h of input
    efficiency: 0.55
    capital_cost: 1500
  hydrogen_store:
    kind: hydrogen_store  # sized in kg
    capital_cost: 2
  # battery:
  #   kind: battery  # sized in MW
  #   hours: 4
  #   efficiency: 0.9
  #   capital_cost: 60000

lines:  # existing MW each way; EUR per added MW and year
  - {from: FR, to: DE, capacity: 4800, capital_cost: 40000}
  - {from: FR, to: BNL, capacity: 5300, capital_cost: 30000}
  - {from: DE, to: BNL, capacity: 5000, capital_cost: 25000}

solve:
  gap: 0.005  # stop once the cost is proven to be within 0.5 % of the least possible

# To compare variants, in results/<name>/sweep.csv:
# sweep:
#   grid:
#     technologies.wind.capital_cost: [90000, 120000, 150000]
