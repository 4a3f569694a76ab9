import pytest

from sca.report.drawing.style import new_figure
from sca.report.plot import figure, figure_kinds, plot
from sca.tables import InputError


class Result:
    pass


class Special(Result):
    pass


@figure(Result, "time_series")
def series(result, width=4):
    return new_figure(width=width)[0]


@figure(Result, "residuals")
@figure(Special, "special")
def residuals(result):
    return new_figure(2)[0]


def test_kinds_defaults_and_options():
    assert figure_kinds(Special()) == ["special", "time_series", "residuals"]
    assert plot(Result(), width=5).get_figwidth() == 5
    assert len(plot(Result(), "Residuals").axes) == 2


def test_mistakes_get_the_nearest_name():
    with pytest.raises(InputError, match='Did you mean "residuals"'):
        plot(Result(), "residual")
    with pytest.raises(InputError, match='Did you mean "width"'):
        plot(Result(), widht=1)
    with pytest.raises(InputError, match="no figure of a str"):
        plot("stock.toml")
