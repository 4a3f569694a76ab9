"""The cautions that must be shown beside any number that comes from a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sca.assessment.fit import Fit
from sca.estimation.health import Check

UNKNOWN_STATUS = "The fit converged, but the stock's status is unknown. Do not base advice on these numbers."


@dataclass(frozen=True)
class Cautions:
    """What a reader must know before trusting a fit. Commands and reports all show them from here."""

    checks: tuple[Check, ...]  # the health checks that did not pass
    notices: tuple[str, ...]
    status_is_unknown: bool  # although the fit converged

    @classmethod
    def of(cls, fit: Fit) -> Self:
        checks = tuple(check for check in fit.health.checks if check.status != "pass")
        status_is_unknown = fit.converged and fit.status().verdict == "unknown"
        return cls(checks, fit.notices, status_is_unknown)

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> Self:
        """From the content of a results.json. If parts of the file were deleted, the rest is still read."""
        checks = []
        for entry in _as_list(document.get("health")):
            if isinstance(entry, Mapping) and entry.get("status") in ("look", "fail"):
                checks.append(_stored_check(entry))
        notices = tuple(str(notice) for notice in _as_list(document.get("notices")))

        status = document.get("status")
        verdict = status.get("verdict") if isinstance(status, Mapping) else None
        status_is_unknown = document["converged"] is True and verdict == "unknown"
        return cls(tuple(checks), notices, status_is_unknown)

    def lines(self, heading: str = "About the stock and its fit:") -> list[str]:
        """For a terminal, laid out as `sca fit` prints them. If there are no cautions, there is no heading either."""
        lines = []
        if self.status_is_unknown:
            lines.append(UNKNOWN_STATUS)
        lines += [str(check) for check in self.checks]
        lines += [f"note  {notice}" for notice in self.notices]
        if not lines:
            return []
        return [heading, *lines]

    def sentences(self) -> list[str]:
        """For the top of a report: the findings alone, without the names of the checks or their advice."""
        sentences = []
        if self.status_is_unknown:
            sentences.append(UNKNOWN_STATUS)
        sentences += [check.finding for check in self.checks]
        sentences += self.notices
        return sentences


def _stored_check(entry: Mapping[str, Any]) -> Check:
    return Check(
        name=str(entry.get("name", "")),
        status=entry["status"],
        finding=str(entry.get("finding", "")),
        advice=str(entry.get("advice", "")),
    )


def _as_list(stored: Any) -> list[Any]:
    """The items of a stored list. There are none if it is missing, or is not a list."""
    if isinstance(stored, list | tuple):
        return list(stored)
    return []
