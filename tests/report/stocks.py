"""Stocks for the tests of the assessment report."""

from functools import cache
from pathlib import Path

import sca
from tests.small_stock import SmallStock

STOCKS = Path(__file__).parents[2] / "stocks"
AWKWARD = "<b>=1+1 $x$ å"


@cache
def north():
    return sca.fit(sca.load(STOCKS / "red_drum_north"))


@cache
def failed():
    """Without its tags the northern stock has no finite optimum."""
    return sca.fit(north().stock.without("tag_f"))


def awkward_stock():
    settings = SmallStock(n_ages=6, n_years=12).settings()
    settings["fleets"][AWKWARD] = settings["fleets"].pop("line")
    return sca.Stock(name="<i>Cod</i> & $co$", **settings)


@cache
def small():
    return sca.fit(SmallStock(n_ages=6, n_years=12).stock())


def texts(figure):
    from matplotlib.text import Text

    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]
