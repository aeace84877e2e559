# Changes to study.yaml under which every target has something to write.
reliability: {lole: 8760, pool: 2, fresh: 2, max_steps: 1}
solve: {whole_below: 1000000}
compare: {methods: [adaptive]}
sweep:
  variants:
    - {reliability: null, technologies.wind.capital_cost: 200000}
