"""What a reviewer reads first: the status, the leading estimates, and a verdict on each diagnostic."""

import math
from collections.abc import Sequence

from sca.assessment.fit import NOT_CONVERGED, Fit, series_units
from sca.assessment.intervals import limits
from sca.diagnostics.suite import Assessment
from sca.estimation import health
from sca.report.assessment.fit_status import percent
from sca.report.assessment.fit_style import SERIES_TITLES, series_title
from sca.report.page import Banner, Card, Check, Gauge, Verdict

_STANDING: dict[str, tuple[Verdict, str]] = {
    "below threshold": ("fail", "Below threshold"),
    "between threshold and target": ("look", "Above threshold, below target"),
    "at or above target": ("pass", "At or above target"),
}
_WORST_FIRST = ("fail", "look", "pass")
_LONGEST_REASON = 230


def banners(fit: Fit) -> list[Banner]:
    detail = f"{fit.health.problem} The numbers below show only where the search stopped. Do not use them for advice."
    return [Banner(NOT_CONVERGED, detail)] * (not fit.converged) + [Banner(fit.stock.note, alarm=False)] * bool(
        fit.stock.note
    )


def cards(fit: Fit) -> list[Card]:
    return [_status_card(fit), *(_series_card(fit, name) for name in ("f_mean", "ssb", "recruits"))]


def _status_card(fit: Fit) -> Card:
    now = fit.status()
    title = f"{SERIES_TITLES[now.series]} in {now.year}"
    if now.verdict not in _STANDING:
        return Card(
            title, "No status", f"The fit did not converge. It stopped at {now.estimate:.3f}.", "fail", NOT_CONVERGED
        )
    detail = (
        f"95% limits {now.lower:.3f}–{now.upper:.3f}. Chance below the threshold {percent(now.chance_below_threshold)};"
        f" below the target {percent(now.chance_below_target)}."
    )
    gauge = Gauge(now.estimate, now.lower, now.upper, now.threshold, now.target)
    known = math.isfinite(now.lower + now.upper + now.chance_below_target)
    return Card(
        title,
        f"{now.estimate:.3f}",
        detail if known else "It has no standard error.",
        *_STANDING[now.verdict],
        gauge if known else None,
    )


def _series_card(fit: Fit, name: str) -> Card:
    estimate, se = (float(values[-1]) for values in fit.values(name))
    lower, upper = map(float, limits(estimate, se))
    error = f"95% limits {_rounded(lower)}–{_rounded(upper)}" if math.isfinite(se) else "no standard error"
    detail = f"{series_units(fit.stock)[name]}; {error if fit.converged else NOT_CONVERGED}"
    return Card(f"{series_title(fit.stock, name)}, {fit.stock.last_year}", _rounded(estimate), detail)


def _rounded(value: float) -> str:
    """To three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= value < 1e12 else f"{value:#.3g}"


def finding(check: health.Check) -> Check:
    """One check in full."""
    advice = f" Try: {check.advice}" if check.advice else ""
    return Check(sentence_case(check.name), check.status, check.finding + advice)


def sentence_case(text: str) -> str:
    """Leaves "sSPR" alone."""
    return text[:1].upper() + text[1:] if text[:2].islower() else text


def scorecard(assessment: Assessment, titles: dict[str, str]) -> list[Check]:
    """A row for convergence, then one for each analysis, the worst first."""
    rows = [_row(titles[name], checks, f"analysis {name}") for name, checks in assessment.checks().items()]
    rows.sort(key=lambda row: _WORST_FIRST.index(row.verdict))
    return [_row("Convergence", assessment.fit.health.checks, "Convergence"), *rows]


def _row(title: str, checks: Sequence[health.Check], link: str) -> Check:
    """The findings behind the worst verdict. The section that the row links to has them all, uncut."""
    worst = min((check.status for check in checks), key=_WORST_FIRST.index)
    findings = [check.finding for check in checks if check.status == worst]
    reason = findings[0]
    while len(findings) > 1 and len(longer := f"{reason} {findings[1]}") <= _LONGEST_REASON:
        reason, findings = longer, findings[1:]
    if len(reason) > _LONGEST_REASON:
        reason = reason[:_LONGEST_REASON].rpartition(" ")[0] + " …"
    if len(findings) > 1 and worst != "pass":
        reason += f" And {len(findings) - 1} more."
    return Check(title, worst, reason, link)
