"""What every analysis of a fit returns."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, ClassVar

from sca.assessment.cautions import Cautions
from sca.assessment.fit import NOT_CONVERGED, Fit
from sca.estimation.health import Check

if TYPE_CHECKING:
    import pandas as pd


class Analysis:
    """Subclasses are frozen dataclasses with `repr=False`, and supply `title` and `_tables`."""

    title: ClassVar[str]
    fit: Fit

    def _tables(self) -> dict[str, pd.DataFrame]:
        """By file name, without its suffix. The first is the main one."""
        raise NotImplementedError

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.fit.marked(table) for name, table in self._tables().items()}

    def table(self) -> pd.DataFrame:
        return next(iter(self.tables().values()))

    @property
    def warning(self) -> str:
        """Set if the analysis's own iterations, such as MCMC chains, did not converge."""
        return ""

    def checks(self) -> list[Check]:
        """Verdicts for a scorecard, each with its reason. They name any refit that failed."""
        return []

    def __repr__(self) -> str:
        return "\n".join(
            [
                *self._heading(),
                self.table().to_string(max_rows=60, float_format="{:.4g}".format),
                *self._footing(),
            ]
        )

    def _repr_html_(self) -> str:
        before, after = (html.escape("\n".join(lines)) for lines in (self._heading(), self._footing()))
        return f"<pre>{before}</pre>{self.table().to_html(max_rows=60, float_format='{:.4g}'.format)}<pre>{after}</pre>"

    def _heading(self) -> list[str]:
        state = "" if self.fit.converged else f" (base fit {NOT_CONVERGED})"
        return [f"{self.title}: {self.fit.name}{state}", *filter(None, [self.fit.stock.note])]

    def _footing(self) -> list[str]:
        return [*map(str, self.checks()), *Cautions.of(self.fit).lines()]
