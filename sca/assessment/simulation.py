"""New data drawn from a fitted model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sca.assessment.fit import Fit
from sca.estimation.batch import check_whole, random_stream
from sca.model.observations.kind import ComponentFit
from sca.stock import Stock


def simulate(fit: Fit, seed: int = 0, replicate: int = 0) -> Stock:
    """Draw every observation afresh about the fit's prediction, each from its own likelihood.

    Errors are the stated ones, with their multipliers and any estimated dispersion. Component weights do not change
    the size of the errors. What is missing stays missing, and data of weight 0 stay as they are.

    Parameters
    ----------
    fit : Fit
        The fit that is taken as the truth.
    seed : int, default 0
        Fixes the random numbers.
    replicate : int, default 0
        Which set of data to draw. It is the set that this replicate of a bootstrap or self-test gets with that seed.

    Returns
    -------
    Stock
        The fit's stock with the new data, and a note that they are simulated.

    Examples
    --------
    >>> fit = sca.fit(sca.load("stocks/simulated_survey"))
    >>> simulated = sca.simulate(fit, seed=1)
    >>> simulated.years == fit.stock.years, simulated == fit.stock
    (True, False)
    """
    check_whole("replicate", replicate, 0, 2**32 - 1)
    drawn = draw(fit.component_fits, random_stream(seed, replicate))
    changes = {name: fit.component_fits[name].settings_with(values) for name, values in drawn.items()}
    stock = fit.stock.edit_components(changes)
    source = "a fit" if fit.converged else "a fit that did NOT CONVERGE"
    return stock.edit(note=f"Data simulated from {source} (seed {seed}). {stock.note}".strip())


def draw(component_fits: Mapping[str, ComponentFit], random: np.random.Generator) -> dict[str, np.ndarray]:
    """New observations for each component whose weight is above 0, by name."""
    return {name: data_fit.draw(random) for name, data_fit in component_fits.items() if data_fit.component.weight}


def data_observing(data: Any, component_fits: Mapping[str, ComponentFit], drawn: Mapping[str, np.ndarray]) -> Any:
    """The model's data with these draws as its observations. Far quicker than building and assembling a stock."""
    for name, values in drawn.items():
        data_fit = component_fits[name]
        stage = data_fit.kind.stage.name
        data = data._replace(**{stage: data_fit.record_with(getattr(data, stage), values)})
    return data
