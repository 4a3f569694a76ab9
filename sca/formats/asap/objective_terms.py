"""Gather the parameter settings, component weights and constant that make our objective equal to ASAP3's.

ASAP3 writes a lognormal term for a value x with median m as

    lambda * (log sd + (log x - log m)^2 / (2 sd^2)),  where sd^2 = log(1 + CV^2).

Our components have the same form, with lambda as their weight. Whatever else ASAP3 adds that depends on no parameter
goes into the stock's `objective_constant`. It cannot move the estimates, but it lets users compare the two objectives.
"""

import math
from typing import Any

import numpy as np

from sca.compiler.special_functions import HALF_LOG_TWO_PI
from sca.formats.asap.input_file import AsapInput

# ASAP3 replaces a CV of 0 or less with this, which leaves the value little weight. We put the same CV in the stock.
REPLACEMENT_CV = 100.0


def usable_cv(cv: Any) -> Any:
    return np.where(np.asarray(cv) <= 0, REPLACEMENT_CV, cv)


def log_sd(cv: Any) -> Any:
    """The standard deviation on the log scale that ASAP3 derives from a CV."""
    return np.sqrt(np.log1p(usable_cv(cv) ** 2))


class ObjectiveTerms:
    """What the parts of the translation add to as they go, with their notices for the user."""

    def __init__(self, file: AsapInput) -> None:
        self._file = file
        self.parameters: dict[str, dict[str, Any]] = {}
        self.component_weights: dict[str, float] = {}
        self.constant = 0.0
        self.notices = list(file.notices)
        # Parameters whose stated settings do not act, listed by cause so that each cause gets a single notice.
        self.penalised_but_fixed: list[str] = []
        self.cv_replaced: list[str] = []
        self.guess_replaced: list[str] = []

    def add_likelihood_constant(self, amount: float) -> None:
        """Add a term that ASAP3 includes only when the file's likelihood constants switch is on."""
        if self._file.likelihood_constants:
            self.constant += float(amount)

    def set_weight(self, component: str, weight: float) -> None:
        """Give a component its lambda as its weight."""
        if weight < 0:
            raise self._file.error(f"the lambda of {component} is {weight:g}. Make it 0 or more.")
        if weight != 1:
            self.component_weights[component] = float(weight)

    def add_parameter(
        self,
        name: str,
        guess: float,
        phase: int,
        penalty: np.ndarray,
        bounds: tuple[float, float],
        midpoint: float,
        *,
        in_use: bool = True,
        has_constant: bool = True,
    ) -> None:
        """Translate one parameter's guess, phase and penalty, which is its lambda and CV.

        `bounds` are those built into ASAP3, and `midpoint` lies midway between them on the scale that ASAP3 estimates.
        ASAP3 counts the penalty of a free parameter even if the model never uses it. Such a parameter is not `in_use`:
        we leave it out, and add its penalty to the constant. `has_constant` is False for a penalty to which ASAP3 adds
        no likelihood constant.
        """
        guess = float(guess)
        weight, stated_cv = float(penalty[0]), float(penalty[1])
        if phase < 0:
            if in_use:
                self._add_fixed_parameter(name, guess, weight, midpoint)
            return

        lower, upper = bounds
        start = min(max(guess, lower), upper)
        settings: dict[str, Any] = {"start": start, "fixed": False, "lower": lower, "upper": upper}
        if self._file.ignore_guesses:
            # ASAP3 would start at the midpoint, which can be absurd. We use our own starting value.
            del settings["start"]
        if phase > 1:
            settings["phase"] = int(phase)

        if weight != 0:
            if guess <= 0 or weight < 0:
                raise self._file.error(f"{name} has a penalty, so its guess and its lambda must be above 0.")
            # ASAP3's penalty is a lognormal prior whose median is the guess, even when told to ignore guesses.
            cv = float(usable_cv(stated_cv))
            settings["prior"] = {"median": guess, "cv": cv}
            if weight != 1:
                settings["prior"]["weight"] = weight
            if has_constant:
                self.add_likelihood_constant(weight * (HALF_LOG_TWO_PI + math.log(guess)))
            if not in_use:
                # Nothing but its penalty acts on it, so it ends as near its guess as its bounds allow.
                residual = math.log(start / guess) / log_sd(cv)
                self.constant += weight * (math.log(log_sd(cv)) + residual**2 / 2)
            elif stated_cv <= 0:
                self.cv_replaced.append(f"the penalty on {name}")
        if in_use:
            self.parameters[name] = settings

    def _add_fixed_parameter(self, name: str, guess: float, weight: float, midpoint: float) -> None:
        """ASAP3 drops a fixed parameter's penalty. Told to ignore guesses, it fixes the parameter at the midpoint."""
        value = guess
        if self._file.ignore_guesses:
            value = midpoint
            self.guess_replaced.append(f"{name} = {midpoint:.3g}")
        if weight != 0:
            self.penalised_but_fixed.append(name)
        self.parameters[name] = {"start": value, "fixed": True}

    def add_deviation_penalty(self, component: str | None, penalty: np.ndarray, n_deviations: int) -> float:
        """Translate the penalty on steps in F, steps in catchability or first-year numbers, and return its sd.

        ASAP3 adds log sd once for the whole penalty, and we add it once for each deviation, so the constant takes the
        difference. `component` is None if our model has no such component, and only the constant is wanted.
        """
        weight, cv = float(penalty[0]), penalty[1]
        sd = float(log_sd(cv))
        if component is not None:
            self.set_weight(component, weight)
            if cv <= 0:
                self.cv_replaced.append(f"the penalty on {component}")
        self.constant += weight * (1 - n_deviations) * math.log(sd)
        self.add_likelihood_constant(weight * HALF_LOG_TWO_PI)
        return sd
