"""Results as a JSON document, and a study as files that `load` reads."""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd
import tomlkit

from sca._version import __version__
from sca.tables import Output
from sca.tagging.comparison import Comparison
from sca.tagging.fitting import Fit
from sca.tagging.settings import FORMAT
from sca.tagging.study import Study

RESULTS_FORMAT = 1


def provenance(study: Study) -> dict[str, Any]:
    versions = {"sca": __version__, "python": platform.python_version()} | {n: version(n) for n in ("numpy", "scipy")}
    return {
        "format": RESULTS_FORMAT,
        "study": study.name,
        "note": study.note,
        "notices": study.notices,
        "input_checksum": study._checksum(),
        "versions": versions,
    }


def results_document(comparison: Comparison) -> dict[str, Any]:
    study, ranking = comparison.study, comparison.table()
    return provenance(study) | {
        "converged": comparison.converged,
        "rate_unit": study.rate_unit,
        "periods_per_year": study._calendar.per_year,
        "criterion": comparison.criterion,
        "c_hat": comparison.c_hat,
        "c_hat_source": comparison.c_hat_source,
        "standard_errors_include_c_hat": True,
        "log_likelihood_includes_constant": False,
        "multinomial_constant": comparison.best.multinomial_constant,
        "n_released": comparison.best.n_released,
        "best_model": comparison.best.model,
        "models": {name: _model(comparison.fits[name], ranking.loc[name]) for name in ranking.index},
        "rates": comparison.rates().to_dict("list"),
        "annual_rates": comparison.annual_rates().to_dict("list"),
    }


def result_tables(comparison: Comparison) -> dict[str, pd.DataFrame]:
    study, best, ranking = comparison.study, comparison.best, comparison.table()
    parameters = {name: comparison.fits[name].parameters() for name in ranking.index}
    tables = {
        "models": ranking,
        "parameters": pd.concat(parameters, names=["model"]).reset_index(),
        "rates": comparison.rates(),
        "goodness_of_fit": best.goodness_of_fit(),
        "residuals": best.residuals(),
    }
    if study._calendar.per_year > 1:
        tables["annual_rates"] = comparison.annual_rates()
    if getattr(study._settings.tags, "sector_groups", None) and getattr(study._tags, "sectors", None) is not None:
        tables["sectors"] = comparison.by_sector()
    return tables


def _model(fit: Fit, rank: pd.Series) -> dict[str, Any]:
    return {
        "converged": fit.converged,
        "n_parameters": fit.n_parameters,
        "max_gradient": fit._estimate.max_gradient,
        **rank.drop(["parameters", "status"]).to_dict(),
        "health": fit.health.table().to_dict("records"),
        "goodness_of_fit": fit.goodness_of_fit().to_dict("index"),
        "parameters": fit.parameters().to_dict("index"),
    }


def write_study(study: Study, output: Output) -> None:
    """Write study.toml and its tables."""
    settings, label = study._settings, study._calendar.label
    time = settings.time.model_dump(mode="json", exclude_defaults=True)
    document: dict[str, Any] = {"format": FORMAT, "name": study.name, "note": study.note, "time": time}
    time |= {"first": label(study._periods[0]), "last": label(study._periods[-1])}
    if (tags := study._tags) is not None and settings.tags is not None:
        time["first"] = label(tags.first) if study._telemetry is None else time["first"]
        ignored = [*tags.ignored, *range(tags.last + 1, study._periods[-1] + 1)]
        longest = tags.last - tags.first if tags.longest is None else tags.longest
        document["tags"] = {"releases": "releases.csv", "returns": "returns.csv", "plus_group": tags.plus_group}
        document["tags"] |= {"ages": list(tags.ages)} if tags.ages != ("all",) else {}
        document["tags"] |= {"ignore_periods": [label(period) for period in ignored]} if ignored else {}
        document["tags"] |= {"chop": len(study._periods) - 1 - longest} if longest < tags.last - tags.first else {}
        document["note"] += "" if tags.complete else " The chopped cells were not simulated: do not lower the chop."
    if (tracked := study._telemetry) is not None and settings.telemetry is not None:
        document["telemetry"] = {"releases": "virtual_releases.csv", "m_array": "m_array.csv"}
        document["telemetry"] |= {"searches": tracked.last - tracked.first + 2, "first_search": label(tracked.first)}
        document["telemetry"] |= {} if settings.telemetry.age is None else {"age": settings.telemetry.age}
        document["telemetry"] |= {"censor_at_year_end": not tracked.plus_group}
    document["comparison"] = settings.comparison.model_dump(mode="json", exclude_defaults=True)
    document["models"] = {name: structure.stated() for name, structure in study._structures.items()}
    output.text("study.toml", tomlkit.dumps(document))
    for name, table in study._tables_of(study._tags).items():
        output.csv(f"{name}.csv", table)
