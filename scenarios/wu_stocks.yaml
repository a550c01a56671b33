format: 2
name: Two Chinese shares over a day, a week and a month, after Wu
version: "1.0"
description: |
  One share each of Shenzhen Development Bank (000001) and Qilu Petrochemical (600002) at their
  closes of 2006-03-01, as in Wu, "Financial Risk Quantification Research Based on Monte Carlo
  Simulation". The deviations and the correlation are those of the year to that day.

  The paper's Table 1 printed 95% VaRs of 0.208, 0.218 and 0.245 for the bank over a day, a week
  and a month, and 0.352, 0.380 and 0.388 for Qilu. Those cannot be reproduced: a month's risk is
  over four times a day's. Its 0.294 for the pair is a weighted mean of the two VaRs, which is the
  risk of about half the holding at a correlation of 1, and not at the 0 that the paper assumes.
currency: CNY
as_of: 2006-03-01

factors:
  - {type: price, levels: {000001: 6.78, 600002: 10.05}}
positions:
  - &bank {type: asset, factor: 000001, quantity: 1}
  - &qilu {type: asset, factor: 600002, quantity: 1}

covariance:
  type: declared
  volatilities: {000001: 0.0251, 600002: 0.0266}
  correlation: 0.38

confidence: [0.90, 0.95, 0.99]
horizons: [1, 5, 21]

reports:
  - var
  - type: compare
    variants:
      bank alone: {positions: *bank, confidence: 0.95}
      Qilu alone: {positions: *qilu, confidence: 0.95}
      correlation 0: {covariance.correlation: 0, confidence: 0.95}
      correlation 1: {covariance.correlation: 1, confidence: 0.95}
