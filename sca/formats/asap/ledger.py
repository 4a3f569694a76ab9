"""The settings, weights and constants that make our objective equal to ASAP3's."""

import math
from typing import Any

import numpy as np

from sca.compiler.special_functions import HALF_LOG_TWO_PI
from sca.tables import InputError


def usable_cv(cv: Any) -> Any:
    return np.where(np.asarray(cv) <= 0, 100.0, cv)


def log_sd(cv: Any) -> Any:
    return np.sqrt(np.log1p(usable_cv(cv) ** 2))


class Ledger:
    def __init__(self, source: str, with_constants: bool, ignore_guesses: bool) -> None:
        self.source, self.with_constants, self.ignore_guesses = source, with_constants, ignore_guesses
        self.parameters: dict[str, dict[str, Any]] = {}
        self.weights: dict[str, float] = {}
        self.constant = 0.0
        self.notices: list[str] = []
        # Parameters whose stated settings do not act, by cause, for one notice each.
        self.penalised_but_fixed: list[str] = []
        self.cv_replaced: list[str] = []
        self.guess_replaced: list[str] = []

    def refuse(self, text: str) -> InputError:
        return InputError(f"{self.source}: {text}")

    def optional_constant(self, amount: float) -> None:
        """A term that ASAP3 adds only when its likelihood constants are on."""
        self.constant += float(amount) * self.with_constants

    def weigh(self, component: str, weight: float) -> None:
        if weight < 0:
            raise self.refuse(f"the lambda of {component} is {weight:g}. Make it 0 or more.")
        if weight != 1:
            self.weights[component] = float(weight)

    def parameter(
        self,
        name: str,
        guess: float,
        phase: int,
        penalty: tuple[float, float],
        bounds: tuple[float, float],
        middle: float,
        *,
        in_use: bool = True,
        has_constant: bool = True,
    ) -> None:
        """`middle` is where ASAP3 leaves a fixed parameter when told to ignore guesses."""
        weight, cv, guess = float(penalty[0]), float(usable_cv(penalty[1])), float(guess)
        start = min(max(guess, bounds[0]), bounds[1])
        setting: dict[str, Any] = {"start": middle if self.ignore_guesses else guess, "fixed": phase < 0}
        if in_use and phase < 0 and weight:
            self.penalised_but_fixed.append(name)
        if in_use and phase < 0 and self.ignore_guesses:
            self.guess_replaced.append(f"{name} = {middle:.3g}")
        if in_use and phase >= 0 and weight and penalty[1] <= 0:
            self.cv_replaced.append(f"the penalty on {name}")
        if phase >= 0:
            setting |= {"start": None if self.ignore_guesses else start, "lower": bounds[0], "upper": bounds[1]}
            setting["phase"] = int(phase) if phase > 1 else None
        if phase >= 0 and weight:
            if guess <= 0 or weight < 0:
                raise self.refuse(f"{name} has a penalty, so its guess and its lambda must be above 0.")
            setting["prior"] = {"median": guess, "cv": cv} | ({} if weight == 1 else {"weight": weight})
            self.optional_constant(has_constant * weight * (HALF_LOG_TWO_PI + math.log(guess)))
            if not in_use:
                # Nothing else acts on it, so it ends as near its guess as its bounds allow.
                self.constant += weight * (math.log(log_sd(cv)) + (math.log(start / guess) / log_sd(cv)) ** 2 / 2)
        if in_use:
            self.parameters[name] = {key: value for key, value in setting.items() if value is not None}

    def one_log_sd(self, component: str | None, penalty: tuple[float, float], n_terms: int) -> float:
        """ASAP3 adds log sd once to some penalties, where we add it for each term. Returns the sd."""
        weight, sd = float(penalty[0]), float(log_sd(penalty[1]))
        if component:
            self.weigh(component, weight)
            if penalty[1] <= 0:
                self.cv_replaced.append(f"the penalty on {component}")
        self.constant += weight * (1 - n_terms) * math.log(sd)
        self.optional_constant(weight * HALF_LOG_TWO_PI)
        return sd
