"""Building the kernels' tables a run of rows at a time."""

from typing import Any

import numpy as np

from sca.compiler.records import fields


class Rows:
    def __init__(self, record_class: type, **defaults: Any) -> None:
        self._class, self._defaults = record_class, defaults
        self._runs: list[tuple[slice, dict[str, Any]]] = []
        self.count = 0

    def add(self, count: int, **columns: Any) -> slice:
        """Each column is one value for all these rows, or one for each."""
        run = slice(self.count, self.count + count)
        self._runs.append((run, columns))
        self.count += count
        return run

    def finish(self, width: int = 0, **whole: Any) -> Any:
        """The record. Two-dimensional columns are padded to `width`."""
        columns = dict(whole)
        for name, kind, dimensions in fields(self._class):
            if name in whole:
                continue
            default = self._defaults.get(name)
            column = np.zeros((self.count, width)[:dimensions], np.int64 if kind == "int" else float)
            if default is not None:
                column.fill(default)
            for run, given in self._runs:
                if default is None or name in given:
                    column[run if dimensions == 1 else (run, slice(np.shape(given[name])[-1]))] = given[name]
            columns[name] = column
        return self._class(**columns)


class Vectors:
    """Known vectors over age. Those that do not change from year to year are kept once."""

    def __init__(self, n_ages: int) -> None:
        self._blocks, self._count = [np.ones((1, n_ages))], 1

    def add(self, by_year: np.ndarray) -> np.ndarray:
        """The row for each year."""
        constant = bool((by_year == by_year[:1]).all())
        self._blocks.append(np.fmax(by_year[:1] if constant else by_year, 0.0))
        first, self._count = self._count, self._count + len(self._blocks[-1])
        return np.full(len(by_year), first) if constant else np.arange(first, self._count)

    def finish(self) -> np.ndarray:
        return np.concatenate(self._blocks)
