"""The keys by which the analyst names parameters, such as "f.trawl", and the stock in which each key was typed."""

from itertools import accumulate

from sca.stock import Stock
from sca.tables import InputError


def keys_reaching(path: tuple[str, ...]) -> list[str]:
    """The keys that reach a group of parameters, widest first: ("f", "trawl") gives "f" and "f.trawl"."""
    return list(accumulate(path, "{}.{}".format))


def origin_of(stock: Stock, key: str, field: str = "") -> Stock | None:
    """The stock in which a setting was typed, if an edit has carried it over from there."""
    origin = stock._inherited.get(f"{key}|{field}", stock._inherited.get(key))
    return None if origin is stock else origin


def setting_error(stock: Stock, key: str, problem: str) -> InputError:
    """An error that names the stock's file and the key under `parameters`."""
    return InputError(f'{stock.source}, parameters."{key}": {problem}')
