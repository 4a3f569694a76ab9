"""What must be read beside any number that comes from a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sca.assessment.fit import Fit
from sca.estimation.health import Check

UNKNOWN_STATUS = "The fit converged, but the stock's status is unknown. Do not base advice on these numbers."


@dataclass(frozen=True)
class Cautions:
    """The health checks that did not pass, the stock's notices, and whether a converged fit gives no status."""

    checks: tuple[Check, ...]
    notices: tuple[str, ...]
    status_is_unknown: bool

    @classmethod
    def of(cls, fit: Fit) -> Self:
        checks = tuple(check for check in fit.health.checks if check.status != "pass")
        return cls(checks, fit.notices, fit.converged and fit.status().verdict == "unknown")

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> Self:
        """From the content of a results.json. A file that was cut down by hand gives what it still holds."""
        checks = tuple(
            Check(str(one.get("name", "")), one["status"], str(one.get("finding", "")), str(one.get("advice", "")))
            for one in _items(document.get("health"))
            if isinstance(one, Mapping) and one.get("status") in ("look", "fail")
        )
        status = document.get("status")
        unknown = document["converged"] is True and isinstance(status, Mapping) and status.get("verdict") == "unknown"
        return cls(checks, tuple(map(str, _items(document.get("notices")))), unknown)

    def lines(self, heading: str = "About the stock and its fit:") -> list[str]:
        """For a terminal, marked as `sca fit` marks them. With nothing to say, there is no heading either."""
        lines = [UNKNOWN_STATUS] if self.status_is_unknown else []
        lines += [*map(str, self.checks), *(f"note  {notice}" for notice in self.notices)]
        return [heading, *lines] if lines else []

    def sentences(self) -> list[str]:
        """For the top of a report."""
        sentences = [UNKNOWN_STATUS] if self.status_is_unknown else []
        return [*sentences, *(check.finding for check in self.checks), *self.notices]


def _items(stored: Any) -> tuple[Any, ...]:
    return tuple(stored) if isinstance(stored, list | tuple) else ()
