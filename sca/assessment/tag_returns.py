"""A stock's tag returns beside those that the model expects."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sca.assessment.predictions import sdsr_limit
from sca.model.assembly import Assembly
from sca.model.assembly.builder import Component
from sca.stock.settings.tag_returns import TAG_RETURNS, TagReturns
from sca.tagging import multinomial
from sca.tagging.multinomial import Counts


@dataclass(frozen=True)
class TagReturnFit:
    component: Component
    tags: TagReturns
    counts: Counts  # without the cells in which no fleet could return a tag
    probabilities: np.ndarray  # by cell and fate
    n_parameters: int  # free ones that belong to the tags alone

    def table(self) -> pd.DataFrame:
        """Each fitted cell, then each cohort's fish never seen again. Residuals allow for the overdispersion."""
        data = self.tags.data
        table = data.residuals(self.probabilities)
        fitted = np.append(self.counts.used[data.counts.used > 0] > 0, np.ones(len(data.period), bool))
        table = table[fitted].rename(columns={"release_period": "release_year", "recovery_period": "recovery_year"})
        table["residual"] /= np.sqrt(self.tags.overdispersion)
        return table.astype({"release_age": int, "recovery_year": "Int64"}).reset_index(drop=True)

    def statistics(self) -> dict[str, float]:
        """For the table of components. Sparse cells are pooled, as single returns would swamp Pearson's statistic."""
        chi_square, cells = multinomial.goodness(self.counts, self.probabilities)
        rss = chi_square / self.tags.overdispersion
        limit = float(sdsr_limit(cells))
        return {"n": self.component.observed.size, "rss": rss, "sdsr": np.sqrt(rss / cells), "sdsr_limit": limit}

    def c_hat(self) -> float:
        """The overdispersion that the residuals show: pooled chi-square over its degrees of freedom, at least 1."""
        chi_square, cells = multinomial.goodness(self.counts, self.probabilities)
        return max(chi_square / (cells - self.n_parameters), 1.0) if cells > self.n_parameters else np.nan

    def expected(self) -> np.ndarray:
        return multinomial.expected(self.counts, self.probabilities)

    def drawn(self, random: np.random.Generator) -> np.ndarray:
        """New returns by cell and fate, with the stated overdispersion."""
        return multinomial.draw(self.counts, self.probabilities, random, self.tags.overdispersion)


def tag_return_fit(assembly: Assembly, state: Any) -> TagReturnFit:
    data: Any = assembly.data
    assert assembly.stock.tag_returns is not None
    return TagReturnFit(
        assembly.components[TAG_RETURNS],
        assembly.stock.tag_returns,
        data.tags.cohorts.counts,
        state.tag_probabilities[:, : multinomial.FATES].copy(),
        sum(name.startswith("tag_") for name in assembly.parameters.free_names),
    )
