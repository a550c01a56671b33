# Kováč, Gerulová and Kováčová's book of 21 million Slovak crowns. It is not complete on its own.
format: 2
currency: SKK

positions:
  - {type: cash, currency: USD, value: 6e6}
  - {type: cash, currency: PLN, value: 5e6}
  - {type: cash, currency: JPY, value: 4e6}
  - {type: cash, currency: HUF, value: 3e6}
  - {type: cash, currency: EUR, value: 2e6}
  - {type: cash, currency: CZK, value: 1e6}

decomposition: eigen
confidence: 0.95
