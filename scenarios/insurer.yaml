format: 2
name: An insurer with two layers
description: >
  A property insurer's windstorms and large fires, before and after its reinsurance. The event
  table, the fires and the treaties are synthetic.
currency: EUR
losses:
  - name: windstorm
    type: event_table
    events: data/synthetic_windstorms.csv
  - name: fire
    type: compound_poisson
    rate: {min: 2, mode: 4, max: 8}
    severity: {type: lognormal, mu: 13, sigma: 1.1}
covers:
  - {name: layer 1, deductible: 5000000, limit: 10000000, reinstatements: 2}
  - name: layer 2
    cells: [windstorm]
    deductible: 15000000
    limit: 45000000
    reinstatements: 1
    share: 0.9
confidence: 0.995
methods:
  - {type: monte_carlo, paths: 200000}
reports:
  - var
  - contributions
  - {type: return_periods, years: [10, 50, 200, 1000]}
