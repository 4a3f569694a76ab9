"""A stock's tag returns beside those that the model expects: residuals, random draws and reweighting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sca.model.observations.component import Component
from sca.model.observations.kind import ComponentFit
from sca.model.observations.tag_returns.kernels import TagStage
from sca.model.observations.tag_returns.rates import ROLES
from sca.model.observations.weights import TOO_LITTLE, WITHIN_LIMIT, ReweightingRound, sdsr_limit
from sca.stock.settings.tag_returns import TagReturns
from sca.tagging.kernels import multinomial
from sca.tagging.kernels.multinomial import Counts


class TagReturnFit(ComponentFit):
    """A cohort's returns in different years depend on each other, so they form no yearly series."""

    error_setting = "overdispersion"

    @property
    def counts(self) -> Counts:
        """Without the cells in which no fleet could return a tag."""
        return self.record.cohorts.counts

    @property
    def probabilities(self) -> np.ndarray:
        """By cell and fate."""
        return self.state.tag_probabilities[:, : multinomial.FATES].copy()

    def expected(self) -> np.ndarray:
        return multinomial.expected(self.counts, self.probabilities)

    def table(self) -> pd.DataFrame:
        """Each fitted cell, then each cohort's fish never seen again. Residuals allow for the overdispersion."""
        data = self.settings.data
        table = data.residuals(self.probabilities)
        is_possible = self.counts.used[data.counts.used > 0] > 0
        never_seen = np.ones(len(data.period), bool)
        table = table[np.append(is_possible, never_seen)]
        table = table.rename(columns={"release_period": "release_year", "recovery_period": "recovery_year"})
        table["residual"] /= np.sqrt(self.settings.overdispersion)
        return table.astype({"release_age": int, "recovery_year": "Int64"}).reset_index(drop=True)

    @classmethod
    def describe_errors(cls, settings: TagReturns, component: Component) -> str:
        return f"multinomial, overdispersion {settings.overdispersion:.3g}"

    def statistics(self) -> dict[str, float]:
        """RSS is Pearson's chi-square. Sparse cells are pooled, as single returns would swamp it."""
        chi_square, n_cells = multinomial.goodness(self.counts, self.probabilities)
        rss = chi_square / self.settings.overdispersion
        limit = float(sdsr_limit(n_cells))
        return {"n": self.component.observed.size, "rss": rss, "sdsr": np.sqrt(rss / n_cells), "sdsr_limit": limit}

    def c_hat(self) -> float:
        """The overdispersion that the residuals show: pooled chi-square over its degrees of freedom, at least 1."""
        chi_square, n_cells = multinomial.goodness(self.counts, self.probabilities)
        n_tag_parameters = sum(self.parameters.identities[slot].role in ROLES for slot in self.parameters.free)
        degrees_of_freedom = n_cells - n_tag_parameters
        if degrees_of_freedom <= 0:
            return np.nan
        return max(chi_square / degrees_of_freedom, 1.0)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """New returns by cell and fate, with the stated overdispersion."""
        return multinomial.draw(self.counts, self.probabilities, random, self.settings.overdispersion)

    def record_with(self, record: TagStage, drawn: np.ndarray) -> TagStage:
        counts = record.cohorts.counts._replace(observed=drawn)
        return record._replace(cohorts=record.cohorts._replace(counts=counts))

    def settings_with(self, drawn: np.ndarray) -> dict[str, Any]:
        return self.settings.observing(drawn)

    def is_reweighted_by(self, methods: Sequence[str], is_named: bool) -> bool:
        return "sdsr" in methods or "c_hat" in methods

    def reweighted(self, methods: Sequence[str], cap: float) -> ReweightingRound:
        """Set the overdispersion to c-hat: always under the method "c_hat", and else if the residuals are too wide."""
        statistics, c_hat = self.statistics(), self.c_hat()
        proposal = ReweightingRound(
            component=self.component.name,
            multiplies="variance",
            sdsr=statistics["sdsr"],
            sdsr_limit=statistics["sdsr_limit"],
            old=self.settings.overdispersion,
            proposed=c_hat,
            applied=c_hat,
            component_weight=self.component.weight,
            remark="",
        )
        if np.isnan(c_hat):
            return proposal.declined(TOO_LITTLE)
        if "c_hat" in methods or proposal.sdsr > proposal.sdsr_limit:
            return proposal
        return proposal.declined(WITHIN_LIMIT)
