"""An ASAP3 file as a stock's settings. Each of its oddities becomes a named, general option or a constant."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from sca.compiler.special_functions import HALF_LOG_TWO_PI
from sca.formats.asap import samplers
from sca.formats.asap.ledger import Ledger, log_sd
from sca.formats.asap.samplers import schedule, weights
from sca.formats.asap.unused import unused_input
from sca.stock.documents.plain_settings import merge
from sca.tables.names import normalise

_WIDEST_DEVIATION = math.exp(15)


class Translation:
    def __init__(self, file: SimpleNamespace, source: str) -> None:
        self.file, self.ledger = file, Ledger(source, file.constants, file.ignore_guesses)
        self.notices = self.ledger.notices
        self.notices += file.notices

    def document(self) -> dict[str, Any]:
        file, ledger = self.file, self.ledger
        fleet_names, index_names = self._names()
        document = {
            "years": [file.first_year, file.first_year + file.n_years - 1],
            "ages": [1, file.n_ages],
            "f_ceiling": max(file.f_ceiling, 1e-12),
            "biology": self._biology(),
            "recruitment": self._recruitment(),
            "first_year_numbers": self._first_year(),
            "reporting": {
                "f_ages": file.f_ages.tolist(),
                "f_weighting": ("none", "numbers", "biomass")[file.f_weighting - 1],
                "yield_weight": schedule(file, weights(file, ledger, file.pointers[-2, 0])),
            },
            "fleets": {name: samplers.fleet(file, ledger, number, name) for number, name in enumerate(fleet_names)},
            "indices": {
                name: samplers.index(file, ledger, number, name, fleet_names) if file.use_index[number] else None
                for number, name in enumerate(index_names)
            },
            "curves": self._curves(),
        }
        if unused := [name for name, settings in document["indices"].items() if settings is None]:
            self.notices.append(
                f"Indices that are marked unused, or have no value above 0, are left out: {', '.join(unused)}."
            )
        for asked, what, command in ((file.projects, "projection", "project"), (file.runs_mcmc, "MCMC", "mcmc")):
            if asked:
                self.notices.append(
                    f"The file's {what} settings are not read; they do not affect the fit. Use sca {command}."
                )
        samplers.question_catch_units(file, ledger, fleet_names)
        self.notices += unused_input(file, ledger, fleet_names, index_names)
        totals = {
            "parameters": ledger.parameters,
            "component_weights": ledger.weights,
            "objective_constant": ledger.constant,
        }
        return merge({}, document | totals)

    def _names(self) -> tuple[list[str], list[str]]:
        file = self.file
        plain = [f"fleet_{n + 1}" for n in range(file.n_fleets)] + [f"index_{n + 1}" for n in range(file.n_indices)]
        names = file.names if len(file.names) == len(plain) else plain
        if file.names and names is plain:
            self.notices.append(
                f"The file has {len(file.names)} names on #$ lines, for {len(plain)} fleets and indices, so they are"
                " not used. Give one for each, fleets first."
            )
        taken = [normalise(name) for name in names] + [f"block_{n + 1}" for n in range(file.n_blocks)]
        names = [
            name if name and taken.count(normalise(name)) == 1 else f"{name} {fallback}".strip()
            for name, fallback in zip(names, plain, strict=True)
        ]
        return names[: file.n_fleets], names[file.n_fleets :]

    def _biology(self) -> dict[str, Any]:
        file = self.file
        spawning_matrix, january_matrix = file.pointers[-1]
        weight = weights(file, self.ledger, january_matrix)
        if file.maturity_is_fecundity:
            spawning = {"fecundity": schedule(file, file.maturity)}
        elif file.maturity.max() > 1:
            spawning = {"fecundity": schedule(file, file.maturity * weights(file, self.ledger, spawning_matrix))}
        else:
            spawning_weight = weights(file, self.ledger, spawning_matrix)
            spawning = {"maturity": schedule(file, file.maturity), "spawning_weight": schedule(file, spawning_weight)}
        mortality = schedule(file, file.natural_mortality)
        return {
            "natural_mortality": mortality,
            "weight": schedule(file, weight),
            "spawning_time": file.spawning_time,
            **spawning,
        }

    def _recruitment(self) -> dict[str, Any]:
        file, ledger, phase = self.file, self.ledger, self.file.phase
        scale = "unfished_recruits" if file.scale_is_recruits else "unfished_ssb"
        ledger.parameter(
            scale, file.scale, phase.scale, file.scale_penalty, (math.exp(-1), math.exp(200)), math.exp(99.5)
        )
        ledger.parameter("steepness", file.steepness, phase.steepness, file.steepness_penalty, (0.20001, 1.0), 0.600005)
        weight = file.recruitment_lambda if phase.recruitment >= 0 else 0.0
        ledger.weigh("recruitment", weight)
        ledger.optional_constant(weight * file.n_years * HALF_LOG_TWO_PI)
        ledger.parameters["recruitment_deviation"] = {
            "fixed": phase.recruitment < 0,
            "phase": max(phase.recruitment, 1),
        }
        return {
            "form": "beverton_holt",
            "steepness": ledger.parameters["steepness"].pop("start", 0.600005),
            "scale": "recruits" if file.scale_is_recruits else "ssb",
            "sd": schedule(file, log_sd(file.recruitment_cv)[:, None]),
            "log_expected_term": file.constants or None,
        }

    def _first_year(self) -> dict[str, Any]:
        file, ledger, phase = self.file, self.ledger, self.file.phase.first_numbers
        # ASAP3 multiplies the guess by its deviation, so a guess of 0 stays 0.
        guesses, empty = np.maximum(file.first_numbers[1:], 1e-20), file.first_numbers[1:] == 0
        ledger.parameters["first_year_numbers"] = {"start": guesses.tolist(), "fixed": True}
        if phase > 0 and not empty.all():
            ledger.parameters["first_year_numbers"] |= {
                "fixed": empty.tolist() if empty.any() else False,
                "lower": (guesses / _WIDEST_DEVIATION).tolist(),
                "upper": (guesses * _WIDEST_DEVIATION).tolist(),
                "phase": phase,
            }
        if phase < 0 or not file.first_numbers_penalty[0]:
            return {}
        if file.first_numbers_option not in (1, 2):
            raise ledger.refuse(
                f"the option for first-year numbers is {file.first_numbers_option}, but must be 1 or 2."
            )
        return {
            "sd": ledger.one_log_sd("first_year_numbers", file.first_numbers_penalty, file.n_ages),
            "numbers": file.first_numbers.tolist() if file.first_numbers_option == 2 else None,
            "log_expected_term": True,
        }

    def _curves(self) -> dict[str, Any]:
        file, curves = self.file, {}
        for block, (shape, table) in enumerate(zip(file.block_shapes, file.block_tables, strict=True)):
            name, in_use = f"block_{block + 1}", bool((file.blocks == block).any())
            settings = samplers.curve(file, self.ledger, name, shape, table, in_use)
            curves[name] = settings if in_use else None
        return curves
