"""`build_stock`, under the name by which the readers of other programs' files import it."""

from sca.stock.stock import build_stock

__all__ = ["build_stock"]
