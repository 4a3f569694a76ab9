"""Whether a minimum can be trusted, and what to try if not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["pass", "look", "fail"]


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    finding: str
    advice: str = ""
    parameters: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.status:<4}  {self.name}: {self.finding}" + (f"\n      Try: {self.advice}" if self.advice else "")


@dataclass(frozen=True)
class Health:
    checks: tuple[Check, ...]

    @property
    def converged(self) -> bool:
        return all(check.status != "fail" for check in self.checks)

    @property
    def problem(self) -> str:
        """Why the fit failed, in one line; empty if it did not."""
        return " ".join(check.finding for check in self.checks if check.status == "fail")

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(check.name, check.status, check.finding, check.advice) for check in self.checks]
        return pd.DataFrame(rows, columns=["check", "status", "finding", "advice"])

    def __repr__(self) -> str:
        return "\n".join(map(str, self.checks))


def listing(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
