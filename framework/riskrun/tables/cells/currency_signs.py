"""The currencies for which a sign in a cell can stand."""

_DOLLARS_AND_PESOS = (
    "USD AUD BBD BMD BND BSD BZD CAD FJD GYD HKD JMD KYD LRD NAD NZD SBD SGD SRD TTD TWD XCD "
    "ARS BRL CLP COP CUP CVE DOP MOP MXN NIO PHP UYU"
)
_CODES_BY_SIGNS = {
    "$": _DOLLARS_AND_PESOS,
    "US$": "USD",
    "AU$ A$": "AUD",
    "CA$": "CAD",
    "C$": "CAD NIO",
    "HK$": "HKD",
    "NZ$": "NZD",
    "NT$": "TWD",
    "MX$": "MXN",
    "R$": "BRL",
    "S$": "SGD",
    "¥ ￥": "JPY CNY CNH",
    "JP¥ JP￥ 円": "JPY",
    "CN¥ CN￥ RMB CNY CNH": "CNY CNH RMB",
    "元": "CNY CNH HKD MOP TWD",
    "€": "EUR",
    "£": "GBP EGP FKP GIP LBP SHP SSP SYP",
    "₹": "INR",
    "₽ руб руб.": "RUB BYN",
    "₩": "KRW",
    "₺": "TRY",
    "₪": "ILS",
    "₫": "VND",
    "₴": "UAH",
    "₦": "NGN",
    "₱": "PHP",
    "฿": "THB",
    "kr kr. Kr Kr.": "DKK ISK NOK SEK",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "SFr.": "CHF",
    "Fr.": "CHF XAF XOF XPF",
    "lei": "RON MDL",
    "Rs Rs.": "INR LKR MUR NPR PKR SCR",
}
_CODES = {
    sign: frozenset(codes.split())
    for signs, codes in _CODES_BY_SIGNS.items()
    for sign in signs.split()
}


def currencies_of(sign: str) -> frozenset[str]:
    """The codes that a sign can mean. A code means itself."""
    return _CODES.get(sign) or frozenset({sign})
