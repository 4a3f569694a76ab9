"""compare(a, b, ...): fits or stored results side by side, with nothing refitted."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca.assessment.cautions import Cautions
from sca.assessment.fit import NOT_CONVERGED, Fit
from sca.formats.results import FILE_NAME, Results, load_results, results_document
from sca.tables import InputError, did_you_mean
from sca.workflow.assess import Assessment

Run = Fit | Assessment | Results | str | os.PathLike[str]
MOST_RUNS = 40
LEADING = ("sspr_3yr", "ssb", "recruits", "f_mean")


@dataclass(frozen=True, repr=False)
class ComparedRuns:
    """Results by name. Differences are measured from the first."""

    runs: Mapping[str, Results]

    @property
    def converged(self) -> bool:
        return all(run.converged for run in self.runs.values())

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(str(note) for run in self.runs.values() if (note := run.document.get("note"))))

    def series_names(self) -> list[str]:
        """Those that every run has."""
        first, *others = (run.document["series"] for run in self.runs.values())
        return [name for name in first if all(name in other for other in others)]

    def units(self, series: str) -> dict[str, str]:
        if series not in self.series_names():
            raise InputError(f'Not every run has a series "{series}".{did_you_mean(series, self.series_names())}')
        return {name: str(run.document["series"][series].get("unit", "")) for name, run in self.runs.items()}

    def meanings(self, series: str) -> dict[str, str]:
        """The ages that a series covers in each run, where runs can differ in that."""
        ages = {
            name: run.document.get("f_ages")
            if series == "f_mean"
            else [run.ages[0]] * 2
            if series == "recruits"
            else None
            for name, run in self.runs.items()
        }
        return {
            name: "" if span is None else f"age {span[0]}" if span[0] == span[-1] else f"ages {span[0]}–{span[-1]}"
            for name, span in ages.items()
        }

    def series(self, name: str) -> pd.DataFrame:
        """Estimate, se and 95% limits by run and year."""
        units = self.units(name)
        parts = {key: run.series(name).assign(unit=units[key]) for key, run in self.runs.items()}
        return pd.concat(parts, names=["run"])

    def table(self) -> pd.DataFrame:
        """Each run's size and objective, and its estimates in its own last year."""
        rows: dict[str, dict[str, Any]] = {}
        for name, run in self.runs.items():
            rows[name] = {"converged": run.converged, "objective": run.objective}
            rows[name] |= {key: run.document.get(key) for key in ("n_parameters", "n_observations")}
            rows[name]["last_year"] = int(run.years[-1])
            for series in (series for series in LEADING if series in self.series_names()):
                last = run.series(series).iloc[-1]
                rows[name] |= {series: last["estimate"], f"{series}_se": last["se"]}
            rows[name] |= {
                f"{series}_unit": self.units(series)[name] for series in ("ssb", "recruits") if series in rows[name]
            }
        return self._marked(pd.DataFrame.from_dict(rows, orient="index").rename_axis("run"))

    def differences(self) -> pd.DataFrame:
        """Each run over the first, less 1, in the last year that they share. Unlike quantities are not divided."""
        (first_name, first), *others = self.runs.items()
        rows = []
        for name, run in others:
            for year in np.intersect1d(first.years, run.years)[-1:].tolist():
                row = {"run": name, "against": first_name, "year": year}
                for series in (series for series in LEADING if series in self.series_names()):
                    alike = all(what[name] == what[first_name] for what in (self.units(series), self.meanings(series)))
                    value, base = (one.series(series).at[year, "estimate"] for one in (run, first))
                    row[series] = value / base - 1 if alike and base else np.nan
                rows.append(row | ({} if run.converged and first.converged else {"warning": NOT_CONVERGED}))
        return pd.DataFrame(rows)

    def components(self) -> pd.DataFrame:
        """Weighted negative log likelihoods, with a column for each run."""
        columns = {
            name if run.converged else f"{name} ({NOT_CONVERGED})": {
                row["name"]: row["weighted_negll"] for row in run.document.get("components", ())
            }
            for name, run in self.runs.items()
        }
        table = pd.DataFrame(columns, dtype=float).rename_axis("component")
        return table.loc[sorted(table.index, key=lambda component: component == "total")]

    def tables(self) -> dict[str, pd.DataFrame]:
        series = pd.concat({name: self.series(name) for name in self.series_names()}, names=["series"])
        return {
            "runs": self.table(),
            "differences": self.differences(),
            "components": self.components(),
            "series": series,
        }

    def cautions(self) -> list[str]:
        """Whatever makes these runs less comparable than they look."""
        found = [f"{name} did NOT CONVERGE." for name, run in self.runs.items() if not run.converged]
        for name, run in self.runs.items():
            status = run.document.get("status")
            if run.converged and isinstance(status, dict) and status.get("verdict") == "unknown":
                found.append(f"The status of {name} is unknown. {status.get('reason', '')}".strip())
        for series in (series for series in LEADING if series in self.series_names()):
            for what, stated in (("units", self.units(series)), ("ages", self.meanings(series))):
                if len(set(stated.values())) > 1:
                    each = "; ".join(f"{name}: {text}" for name, text in stated.items())
                    found.append(f"The {what} of {series} differ ({each}).")
        if len({run.document.get("n_observations") for run in self.runs.values()}) > 1:
            found.append("The runs fit different data, so their objectives cannot be compared.")
        return found

    def _marked(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.converged else table.assign(warning=np.where(table["converged"], "", NOT_CONVERGED))

    def about_runs(self) -> list[str]:
        """Each run's notices, and its health checks that did not pass."""
        stored = {name: Cautions.stored(run.document) for name, run in self.runs.items()}
        return [line for name, cautions in stored.items() for line in cautions.lines(f"About {name}:")]

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.6g}".format)
        return "\n".join([*self.notes, table, *self.about_runs(), *self.cautions()])

    def _repr_html_(self) -> str:
        text = "\n".join([*self.notes, *self.about_runs(), *self.cautions()])
        return f"{self.table().to_html()}<pre>{html.escape(text)}</pre>"


def compare(*runs: Run, names: Sequence[str] | None = None) -> ComparedRuns:
    """Set fits, stored results, or the folders that hold them side by side.

    Without `names`, runs are called by their stocks' names, or by their folders' where those do not tell them apart.
    """
    if not 2 <= len(runs) <= MOST_RUNS:
        raise InputError(f"Give from 2 to {MOST_RUNS} results to compare, not {len(runs)}.")
    results = [_results(run) for run in runs]
    if names is None:
        folders = [_folder(run) or one.name for run, one in zip(runs, results, strict=True)]
        numbered = [f"{number}: {name}" for number, name in enumerate(folders, 1)]
        names = next(
            found for found in ([one.name for one in results], folders, numbered) if len(set(found)) == len(runs)
        )
    if isinstance(names, str) or len(names) != len(runs) or len(set(names)) != len(runs):
        raise InputError(f"Give {len(runs)} different names, one for each result in order.")
    return ComparedRuns(dict(zip(map(str, names), results, strict=True)))


def _results(run: Run) -> Results:
    if isinstance(run, Assessment | Fit):
        return Results(results_document(run if isinstance(run, Fit) else run.fit))
    if isinstance(run, Results):
        return run
    if not isinstance(run, str | os.PathLike):
        raise TypeError(f"compare takes fits, stored results or their folders, not {type(run).__name__}.")
    if Path(run).is_dir() and not (Path(run) / FILE_NAME).exists():
        raise InputError(f"{run}: this folder holds no {FILE_NAME}. Give the --out folder of sca fit or sca assess.")
    return load_results(run)


def _folder(run: Run) -> str:
    if not isinstance(run, str | os.PathLike):
        return ""
    path = Path(run).resolve()
    return path.parent.name if path.name == FILE_NAME else path.name.removesuffix(".json")
