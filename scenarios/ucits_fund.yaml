format: 2
name: A fund under the UCITS limits
version: "1.0"
description: |
  A fund of shares that adds index futures. At 99% over 20 days its VaR may be 20% of its value, or
  twice that of its benchmark. A fund chooses one of the two rules, and this shows both. The fund
  and its prices are synthetic.
currency: USD
as_of: 2024-06-28
nav: 250e6

factors:
  - {type: price, history: data/synthetic_fund_prices.csv, names: [INDEX, ALDR, BRCH, CEDR, DOUG]}
positions:
  - {factor: ALDR, weight: 0.25}
  - {factor: BRCH, weight: 0.25}
  - {factor: CEDR, weight: 0.2}
  - {factor: DOUG, weight: 0.2}
  - {currency: USD, weight: 0.1}
  - {type: future, factor: INDEX, quantity: 300, multiplier: 50}
benchmark:
  - {factor: INDEX, weight: 1}

confidence: 0.99
horizons: 20
reports:
  - var
  - type: limits
    limits:
      - {name: Absolute VaR, measure: var_pct, limit: 20}
      - {name: Relative VaR, measure: relative_var, limit: 2}
