"""results.json and the CSV tables beside it."""

from __future__ import annotations

import json
import os
import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca._version import __version__
from sca.assessment.fit import NOT_CONVERGED, Fit, series_frame, series_names, series_units
from sca.tables import InputError, Output, did_you_mean, read_text

FORMAT = 1
FILE_NAME = "results.json"


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pandas")}
    return {"sca": __version__, "python": platform.python_version(), **libraries}


def results_document(fit: Fit, seed: int | None = None) -> dict[str, Any]:
    """A fit uses no random numbers; `seed` is that of any analyses stored beside it."""
    stock, units = fit.stock, series_units(fit.stock)
    return {
        "format": FORMAT,
        "name": stock.name,
        "note": stock.note,
        "converged": fit.converged,
        "warning": None if fit.converged else f"{NOT_CONVERGED}. {fit.health.problem}",
        "objective": fit.objective,
        "max_gradient": fit.max_gradient,
        "n_parameters": fit.n_parameters,
        "n_observations": fit.n_observations,
        "status": asdict(fit.status()),
        "health": [asdict(check) for check in fit.health.checks],
        "notices": fit.notices,
        "units": stock.units.model_dump(),
        "years": fit.years,
        "ages": fit.ages,
        "f_ages": stock.f_ages,
        "numbers_at_age": fit.state.numbers,
        "f_at_age": fit.state.fishing,
        "f_at_age_by_fleet": {fleet: fit.fleet_f(fleet) for fleet in stock.fleets},
        "series": {
            name: dict(zip(("estimate", "se"), fit.values(name), strict=True), unit=units[name])
            for name in series_names(stock)
        },
        "parameters": _records(fit.parameters()),
        "components": _records(fit.components()),
        "versions": versions(),
        "seed": seed,
        "input_checksum": stock.checksum(),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    plain = table.reset_index().rename(columns={table.index.name: "name"}).astype(object)
    return plain.where(plain.notna(), None).to_dict("records")


def result_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    stock, units = fit.stock, series_units(fit.stock)
    series = {name: fit.series(name).assign(unit=units[name]) for name in series_names(stock)}
    by_fleet = {fleet: fit.f_at_age(fleet) for fleet in stock.fleets}
    residuals = fit.residuals()
    observed_units = {name: unit_of(fit, name) for name in fit.predictions}
    tables = {
        "series": pd.concat(series, names=["series"]),
        "numbers_at_age": fit.numbers_at_age().assign(unit=stock.units.numbers),
        "f_at_age": fit.f_at_age().assign(unit="per year"),
        "f_by_fleet": pd.concat(by_fleet, names=["fleet"]).assign(unit="per year"),
        "selectivity": fit.selectivity(),
        "parameters": fit.parameters(),
        "components": fit.components(),
        "residuals": residuals.assign(unit=residuals["component"].map(observed_units)),
        "compositions": fit.compositions(),
        **({"tag_returns": fit.tag_returns()} if stock.tag_returns else {}),
        "health": fit.health.table(),
    }
    return {name: fit.marked(table) for name, table in tables.items() if len(table)}


def unit_of(fit: Fit, name: str) -> str:
    """The unit of the observations of the component with this name."""
    component = fit.assembly.components[name]
    return fit.assembly.kinds[component.kind].unit_of(fit.stock, component)


def save_results(fit: Fit, folder: str | os.PathLike[str]) -> Path:
    with Output(folder, "fit") as output:
        for name, table in result_tables(fit).items():
            output.csv(f"{name}.csv", table.assign(note=fit.stock.note) if fit.stock.note else table)
        return write_results(output, fit)


def write_results(output: Output, fit: Fit, seed: int | None = None) -> Path:
    """Tables or a report of any other stock must not stay beside this results.json."""
    output.subject = fit.stock.checksum()
    return output.json(FILE_NAME, results_document(fit, seed))


@dataclass(frozen=True, repr=False)
class Results:
    """A stored fit. It answers `series`, `numbers_at_age` and `f_at_age` as a Fit does; `document` holds the rest."""

    document: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.document["name"])

    @property
    def converged(self) -> bool:
        return self.document["converged"] is True

    @property
    def objective(self) -> float:
        return float(np.array(self.document["objective"], float))

    @property
    def years(self) -> np.ndarray:
        return np.array(self.document["years"], int)

    @property
    def ages(self) -> np.ndarray:
        return np.array(self.document["ages"], int)

    def series(self, name: str) -> pd.DataFrame:
        stored = self.document["series"]
        if name not in stored:
            raise InputError(f'There is no series "{name}".{did_you_mean(name, stored)}')
        table = series_frame(name, self.years, *(np.array(stored[name][key], float) for key in ("estimate", "se")))
        return table if self.converged else table.assign(warning=NOT_CONVERGED)

    def numbers_at_age(self) -> pd.DataFrame:
        return self._by_year_and_age("numbers_at_age")

    def f_at_age(self) -> pd.DataFrame:
        return self._by_year_and_age("f_at_age")

    def _by_year_and_age(self, key: str) -> pd.DataFrame:
        ages = pd.Index(self.ages, name="age" if self.converged else f"age ({NOT_CONVERGED})")
        return pd.DataFrame(np.array(self.document[key], float), pd.Index(self.years, name="year"), ages)

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else NOT_CONVERGED
        return f"<Results of {self.name}, {self.years[0]}-{self.years[-1]}: {outcome}>"


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read results.json, or the folder that holds it."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    text = read_text(file)
    try:
        results = Results(json.loads(text))
        if results.document["format"] > FORMAT:
            raise InputError(f"{file}: a newer sca wrote this (format {results.document['format']}). Upgrade sca.")
        for name in ("ssb", *results.document["series"]):
            results.series(name)
        results.numbers_at_age(), results.f_at_age(), results.objective, repr(results)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{file}: this is damaged, or not a results file of sca ({cause}). Run sca fit to make one."
        ) from None
    return results
