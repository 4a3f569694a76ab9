"""Error distributions of the additive models, as functions of the linear predictor `eta`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betaln, digamma, expit, gammaln, logit, xlogy

# Far beyond any fitted value, and short of overflow in a trial step.
LARGEST_ETA = 200.0


class Family(ABC):
    """A distribution of the response y, with its link. Deviance is twice the log likelihood short of a perfect fit."""

    link: ClassVar[str] = "log"

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(eta, LARGEST_ETA))

    def start(self, y: np.ndarray) -> np.ndarray:
        """A first guess at `eta`, moved off the values of y at which the link is infinite."""
        return np.log(y + 0.1)

    @abstractmethod
    def variance(self, eta: np.ndarray) -> np.ndarray: ...

    def information(self, eta: np.ndarray) -> np.ndarray:
        """Expected information about `eta` in one observation."""
        return self.variance(eta)

    @abstractmethod
    def log_likelihood(self, y: np.ndarray, eta: np.ndarray) -> float: ...

    @abstractmethod
    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float: ...

    @abstractmethod
    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The score, the observed information and the slope of that information, all in `eta`."""


class Poisson(Family):
    """Counts with variance equal to the mean: log likelihood = y log(mean) - mean - log(y!)."""

    def variance(self, eta: np.ndarray) -> np.ndarray:
        return self.mean(eta)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray) -> float:
        mean = self.mean(eta)
        return float(np.sum(xlogy(y, mean) - mean - gammaln(y + 1)))

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        mean = self.mean(eta)
        return 2 * float(np.sum(xlogy(y, y) - xlogy(y, mean) - y + mean))

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean = self.mean(eta)
        return y - mean, mean, mean


class Binomial(Family):
    """Presence (1) or absence (0), with probability p: log likelihood = y log(p) + (1 - y) log(1 - p)."""

    link = "logit"

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    def start(self, y: np.ndarray) -> np.ndarray:
        return logit((y + 0.5) / 2)

    def variance(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta) * expit(-eta)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray) -> float:
        return -float(np.sum(np.logaddexp(0, np.where(y > 0, -eta, eta))))

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        return -2 * self.log_likelihood(y, eta)

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        present, absent = expit(eta), expit(-eta)
        weight = present * absent
        return np.where(y > 0, absent, -present), weight, weight * (absent - present)


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts with variance mean + mean^2 / theta.

    log likelihood = y log(mean / (mean + theta)) - theta log(1 + mean / theta) - log(y B(y, theta)),
    where B is the beta function, and the last term is 0 when y is 0.
    """

    theta: float = 1.0

    def start(self, y: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(y, 1 / 6))

    def variance(self, eta: np.ndarray) -> np.ndarray:
        mean = self.mean(eta)
        return mean + mean**2 / self.theta

    def information(self, eta: np.ndarray) -> np.ndarray:
        mean = self.mean(eta)
        return mean / (1 + mean / self.theta)

    def log_likelihood(self, y: np.ndarray, eta: np.ndarray) -> float:
        caught = y[y > 0]
        return self._terms_in_mean(y, self.mean(eta)) - float(np.sum(betaln(caught, self.theta) + np.log(caught)))

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        return 2 * (self._terms_in_mean(y, y) - self._terms_in_mean(y, self.mean(eta)))

    def _terms_in_mean(self, y: np.ndarray, mean: np.ndarray) -> float:
        return float(np.sum(xlogy(y, mean / (mean + self.theta)) - self.theta * np.log1p(mean / self.theta)))

    def derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean, theta = self.mean(eta), self.theta
        total = mean + theta
        weight = (y + theta) * (mean / total) * (theta / total)
        return theta * (y - mean) / total, weight, weight * (theta - mean) / total

    def theta_derivatives(self, y: np.ndarray, eta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Slopes in log theta of the log likelihood, the score and the observed information."""
        mean, theta = self.mean(eta), self.theta
        total = mean + theta
        likelihood = digamma(y + theta) - digamma(theta) - np.log1p(mean / theta) + (mean - y) / total
        score = mean * (y - mean) / total**2
        weight = mean * (y * (mean - theta) + 2 * mean * theta) / total**3
        return theta * float(likelihood.sum()), theta * score, theta * weight


FAMILIES: dict[str, Family] = {"poisson": Poisson(), "binomial": Binomial(), "negative_binomial": NegativeBinomial()}
