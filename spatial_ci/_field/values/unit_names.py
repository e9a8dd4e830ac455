"""Tell different units from different spellings of one unit. Nothing is ever converted."""

import re
from collections import Counter

_SPELLINGS = {
    "degc": "c celsius centigrade",
    "k": "degk kelvin",
    "degf": "f fahrenheit",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "m": "meter metre",
    "km": "kilometer kilometre",
    "in": "inch inches",
    "ft": "foot feet",
    "g": "gram",
    "kg": "kilogram",
    "s": "sec second",
    "min": "minute",
    "h": "hr hour",
    "d": "day",
    "month": "mon",
    "year": "yr",
    "pa": "pascal",
    "hpa": "hectopascal mb mbar millibar",
    "w": "watt",
    "j": "joule",
    "kt": "kn kts knot",
    "%": "percent pct",
}
_SYMBOLS = {
    name: symbol for symbol, names in _SPELLINGS.items() for name in (symbol, *names.split())
}
# Words for a whole product. Since case is ignored, "ms" would otherwise be a plural of "m".
_PRODUCTS = {
    "mmd-1": "mm d-1",
    "mmday-1": "mm d-1",
    "ms-1": "m s-1",
    "kgm-2s-1": "kg m-2 s-1",
    "m3s-1": "m3 s-1",
    "cumecs": "m3 s-1",
    "cfs": "ft3 s-1",
    "kph": "km h-1",
}
_NOT_STATED = ("", "unknown", "none")
_SUPERSCRIPTS = str.maketrans("⁻−¹²³", "--123")
_DEGREES = re.compile(r"(?:°|º|deg(?:rees?)?)[ _]*(c|k|f)(?:elsius|entigrade|elvin|ahrenheit)?\b")
_FACTOR = re.compile(r"(/?)\s*([^\W\d]+|%|[\d.]+(?:e[-+]?\d+)?)\s*(-?\d+(?![\d.]))?")
_DIVISOR_IN_BRACKETS = re.compile(r"/\s*\(([^()]*)\)")
_SECONDS = {"h": 3600, "d": 86400}


def units_differ(first: object, second: object, step_seconds: float | None = None) -> bool:
    """Whether both units are stated, and one value would have a different number in each.

    With steps of a day, an amount in mm is also a rate in mm per day, and likewise for hours.
    """
    texts = [str(units).strip().lower() for units in (first, second)]
    if any(text in _NOT_STATED for text in texts):
        return False
    ours, theirs = (_powers(text, step_seconds) for text in texts)
    return ours != theirs


def _powers(text: str, step_seconds: float | None) -> dict[str, int]:
    """The power of each symbol, such as {"m": 1, "s": -1} for "metres per second"."""
    text = re.sub(r"\*\*|\^|[{}]", "", text.translate(_SUPERSCRIPTS))
    text = _PRODUCTS.get(text.replace(" ", ""), text)
    text = _DEGREES.sub(r"deg\1", text)
    text = re.sub(r"[ _]per[ _]", "/", text)
    text = re.sub(r"(?<=[a-z\d])\.(?=[a-z])", " ", text)  # a dot that multiplies
    text = _DIVISOR_IN_BRACKETS.sub(lambda found: _FACTOR.sub(r"/\2\3", found[1]), text)

    powers: Counter[str] = Counter()
    for divides, name, power in _FACTOR.findall(text):
        symbol = _SYMBOLS.get(name) or _SYMBOLS.get(name.removesuffix("s"), name)
        sign = -1 if divides else 1
        powers[symbol] += sign * int(power or 1)
    del powers["1"]

    if powers["kg"] == 1 and powers["m"] == -2:  # of water, which stands 1 mm high
        powers.update(kg=-1, m=2, mm=1)
    for symbol, seconds in _SECONDS.items():
        if step_seconds == seconds and powers[symbol] == -1:
            del powers[symbol]
    return {symbol: power for symbol, power in powers.items() if power}
