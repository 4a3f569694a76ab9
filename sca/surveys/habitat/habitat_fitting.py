"""Fit generalised additive models (GAMs) of catch or presence, singly or in a backward search."""

import pandas as pd

from sca.surveys.additive_models.covariates import Sizes, stated_terms, supported_terms
from sca.surveys.additive_models.regression import Regression
from sca.surveys.additive_models.terms import RegressionTerm
from sca.surveys.habitat.habitat_model import HabitatModel
from sca.surveys.habitat.habitat_sample import HabitatSample, read_sample
from sca.surveys.samples.columns import Names, Source


def habitat_gam(
    hauls: Source,
    response: str,
    *,
    family: str = "poisson",
    smooth: Sizes = (),
    fixed_df: Sizes = (),
    linear: Names = (),
    factors: Names = (),
    effort: str | None = None,
    offset: str | None = None,
) -> HabitatModel:
    """Relate catch or presence to habitat with a generalised additive model (GAM).

    Each term f is a natural cubic spline, a straight line or a factor::

        link(mean) = intercept + f1(x1) + f2(x2) + ... + log(effort) + offset

    Restricted maximum likelihood (REML) chooses how smooth each penalised spline is, and the negative
    binomial's theta.

    Parameters
    ----------
    hauls : DataFrame, str or path
        A row for each haul. Rows with a blank in a column of the model are left out, with a note.
    response : str
        The column of counts or, for the binomial family, of presence.
    family : {"poisson", "binomial", "negative_binomial"}, default "poisson"
        The distribution of the response. The link is the logit for the binomial, and otherwise the log.
    smooth : str, list of str or dict, optional
        Covariates that enter as penalised splines. A dict gives each one's number of knots, which is otherwise
        10.
    fixed_df : str, list of str or dict, optional
        Covariates that enter as unpenalised splines. A dict gives each one's degrees of freedom, which are
        otherwise 4.
    linear : str or list of str, optional
        Covariates that enter as straight lines.
    factors : str or list of str, optional
        Covariates that enter as factors.
    effort : str, optional
        The column of effort, whose log is added to the offset.
    offset : str, optional
        A column that is added to the linear predictor as it stands, so it must already be logged.

    Returns
    -------
    HabitatModel
        The fitted model. Check `converged` before using it.

    References
    ----------
    Wood (2011), Journal of the Royal Statistical Society B 73: 3-36.

    Wood (2017), Generalized Additive Models: An Introduction with R, 2nd edition, Chapman and Hall/CRC.

    Examples
    --------
    >>> hauls = "stocks/simulated_survey/hauls.csv"
    >>> model = sca.surveys.habitat_gam(hauls, "catch", family="negative_binomial", linear="temperature")
    >>> model.table()["form"].tolist()
    ['linear']
    """
    terms = stated_terms(smooth, fixed_df, linear, factors)
    sample = read_sample(hauls, response, family, terms, effort, offset)
    model = sample.fit(supported_terms(terms, sample.data, sample.notes))
    return sample.result(model)


def habitat_search(
    hauls: Source,
    response: str,
    *,
    family: str = "poisson",
    numeric: Names = (),
    factors: Names = (),
    effort: str | None = None,
    offset: str | None = None,
) -> HabitatModel:
    """Choose a habitat model by a backward search on Akaike's information criterion (AIC).

    A numeric term steps down from a spline of 4 degrees of freedom (df) to one of 2 df, to a straight line, and
    then out of the model. A factor is in or out. The search takes the one step that lowers AIC most, until none
    does. AIC is -2 log likelihood + 2 df.

    Parameters
    ----------
    hauls : DataFrame, str or path
        A row for each haul. Rows with a blank in a column of the model are left out, with a note.
    response : str
        The column of counts or, for the binomial family, of presence.
    family : {"poisson", "binomial", "negative_binomial"}, default "poisson"
        The distribution of the response. The link is the logit for the binomial, and otherwise the log.
    numeric : str or list of str, optional
        Covariates that start as splines of 4 df.
    factors : str or list of str, optional
        Covariates that enter as factors.
    effort : str, optional
        The column of effort, whose log is added to the offset.
    offset : str, optional
        A column that is added to the linear predictor as it stands, so it must already be logged.

    Returns
    -------
    HabitatModel
        The final model. Its table "path" lists the steps taken.

    References
    ----------
    Wood (2017), Generalized Additive Models: An Introduction with R, 2nd edition, Chapman and Hall/CRC.

    Examples
    --------
    >>> hauls = "stocks/simulated_survey/hauls.csv"
    >>> model = sca.surveys.habitat_search(hauls, "catch", numeric="temperature", effort="hours")
    >>> list(model.table("path").columns)
    ['change', 'df', 'deviance', 'aic', 'converged']
    """
    sample = read_sample(hauls, response, family, stated_terms(fixed_df=numeric, factors=factors), effort, offset)
    model = sample.fit(_starting_terms(sample))
    path = [_path_row("start", model)]
    while model.design.terms:
        steps = [_fit_step_down(sample, model, term) for term in model.design.terms]
        change, best = min(steps, key=lambda step: step[1].aic)
        if best.aic >= model.aic:
            break
        model = best
        path.append(_path_row(change, model))
    if model.fit.converged and not all(row["converged"] for row in path):
        sample.notes.append(
            'The search passed through models with no finite estimates (see "path"); their AIC is the limit reached.'
        )
    return sample.result(model, pd.DataFrame(path))


def _starting_terms(sample: HabitatSample) -> list[RegressionTerm]:
    """The terms of the fullest model. A covariate with too few values for 4 df starts on the next step, at 2 df."""
    terms = []
    for term in sample.terms:
        distinct = sample.data[term.name].nunique()
        if term.form == "fixed_df" and distinct in (3, 4):
            sample.notes.append(f'"{term.name}" has only {distinct} distinct values, so it starts at 2 df.')
            terms.append(RegressionTerm(term.name, "fixed_df", 2))
        else:
            terms.append(term)
    return supported_terms(terms, sample.data, sample.notes)


def _step_down(term: RegressionTerm) -> RegressionTerm | None:
    """The next simpler form of a term, or None if the next step drops it."""
    if term.form != "fixed_df":
        return None
    if term.size > 2:
        return RegressionTerm(term.name, "fixed_df", 2)
    return RegressionTerm(term.name, "linear")


def _fit_step_down(sample: HabitatSample, model: Regression, term: RegressionTerm) -> tuple[str, Regression]:
    """Refit with one term a step simpler. Returns the change in words, and the new model."""
    terms = list(model.design.terms)
    simpler = _step_down(term)
    if simpler is None:
        terms.remove(term)
        return f"{term.name} -> out", sample.fit(terms)
    terms[terms.index(term)] = simpler
    return f"{term.name} -> {simpler}", sample.fit(terms)


def _path_row(change: str, model: Regression) -> dict[str, object]:
    fit = {"df": model.edf, "deviance": model.deviance, "aic": model.aic, "converged": model.fit.converged}
    return {"change": change, **fit}
