"""What the analyst states, data and choices: named, validated and immutable."""

from sca.stock.stock import Stock

__all__ = ["Stock"]
