"""What a reviewer reads first: the status, the leading estimates, and a verdict on each diagnostic."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

from sca.assessment.fit import NOT_CONVERGED, SCALE_UNKNOWN, Fit, series_units
from sca.assessment.intervals import limits
from sca.estimation import health
from sca.report.assessment.fit_status import percent
from sca.report.assessment.fit_style import SERIES_TITLES, series_title
from sca.report.page import Banner, Card, Gauge, ScorecardRow, Verdict
from sca.workflow.assess import Assessment

_STANDING: dict[str, tuple[Verdict, str]] = {
    "below threshold": ("fail", "Below threshold"),
    "between threshold and target": ("look", "Above threshold, below target"),
    "at or above target": ("pass", "At or above target"),
}
_WORST_FIRST = ("fail", "look", "pass")
_LONGEST_REASON = 230


def banners(fit: Fit) -> list[Banner]:
    found = []
    if not fit.converged:
        caution = "The numbers below show only where the search stopped. Do not use them for advice."
        found.append(Banner(NOT_CONVERGED, f"{fit.health.problem} {caution}"))
    if fit.scale_is_unknown:
        caution = "Abundance, F and catch options could all be out many times over. Do not use them for advice."
        found.append(Banner(SCALE_UNKNOWN, f"{fit.status().reason} {caution}"))
    if fit.stock.note:
        found.append(Banner(fit.stock.note, alarm=False))
    return found


def cards(fit: Fit) -> list[Card]:
    return [_status_card(fit), *(_series_card(fit, name) for name in ("f_mean", "ssb", "recruits"))]


def _status_card(fit: Fit) -> Card:
    now = fit.status()
    title = f"{SERIES_TITLES[now.series]} in {now.year}"
    if fit.scale_is_unknown:
        return Card(
            title, "No status", f"{now.reason} The estimate, {now.estimate:.3f}, is not reliable.", "look", "Unknown"
        )
    if not fit.converged:
        return Card(
            title, "No status", f"The fit did not converge. It stopped at {now.estimate:.3f}.", "fail", NOT_CONVERGED
        )
    detail = (
        f"95% limits {now.lower:.3f}–{now.upper:.3f}. If the model is right, the chance of being below the"
        f" threshold is {percent(now.chance_below_threshold)}; below the target, {percent(now.chance_below_target)}."
    )
    if not {"spr_threshold", "spr_target"} & fit.stock.reporting.model_fields_set:
        detail += " The stock file states neither level: these are defaults, not its managers' limits."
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
    error = "no standard error"
    if math.isfinite(lower + upper):
        error = f"95% limits\n{_rounded(lower)}–{_rounded(upper)}"
    elif math.isfinite(se):
        error = "too uncertain for limits"
    ages = series_title(fit.stock, name).removeprefix(SERIES_TITLES[name]).lstrip(", ")
    unit = ", ".join(filter(None, [series_units(fit.stock)[name], ages]))
    detail = f"{unit}\n{error if fit.converged else NOT_CONVERGED}"
    title = f"{SERIES_TITLES[name]} in {fit.stock.last_year}"
    if fit.is_undetermined(name):
        return Card(title, "Undetermined", f"{unit}\nThe search stopped at {_rounded(estimate)}")
    return Card(title, _rounded(estimate), detail)


def _rounded(value: float) -> str:
    """To three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= value < 1e12 else f"{value:#.3g}"


def finding(check: health.Check) -> ScorecardRow:
    """One check in full."""
    advice = f" Try: {check.advice}" if check.advice else ""
    return ScorecardRow(sentence_case(check.name), check.status, check.finding + advice)


def sentence_case(text: str) -> str:
    """Leaves "sSPR" alone."""
    return text[:1].upper() + text[1:] if text[:2].islower() else text


def scorecard(assessment: Assessment, titles: dict[str, str]) -> list[ScorecardRow]:
    """A row for convergence, then one for each analysis, the worst first."""
    names = list(assessment.fit.assembly.components)
    rows = [_row(titles[name], found, f"analysis {name}", names) for name, found in assessment.checks().items()]
    rows.sort(key=lambda row: _WORST_FIRST.index(row.verdict))
    return [_row("Convergence", assessment.fit.health.checks, "Convergence", names), *rows]


def _shorten_lists(text: str, components: Sequence[str]) -> str:
    """A long list of series is cut to its first, which leaves room for the finding itself."""
    name = "|".join(map(re.escape, sorted(components, key=len, reverse=True)))
    return re.sub(
        rf"({name})((?:, (?:{name})){{3,}})(?: and (\d+) more)?",
        lambda found: f"{found[1]} and {len(re.findall(name, found[2])) + int(found[3] or 0)} more",
        text,
    )


def _subject(title: str, check: health.Check, checks: Sequence[health.Check]) -> str:
    """What a finding is about, where an analysis judges several things: "SSB: " for "retrospective SSB"."""
    if len(checks) == 1 or title == "Convergence" or check.name.endswith(" refits"):
        return ""
    subject = check.name[len(title) + 1 :] if check.name.lower().startswith(title.lower()) else check.name
    return f"{sentence_case(subject)}: " if subject else ""


def _without_repeats(findings: list[str]) -> list[str]:
    """Findings that all end in the same words become one, which says those words once."""
    words = [text.split(" ") for text in findings]
    shared = len(list(takewhile(lambda same: len(set(same)) == 1, zip(*map(reversed, words), strict=False))))
    if len(findings) == 1 or shared < 4:
        return findings
    return [" ".join(["; ".join(" ".join(one[:-shared]) for one in words) + ",", *words[0][-shared:]])]


def _row(title: str, checks: Sequence[health.Check], link: str, components: Sequence[str]) -> ScorecardRow:
    """The findings behind the worst verdict. The section that the row links to has them all, uncut."""
    worst = min((check.status for check in checks), key=_WORST_FIRST.index)
    findings = [_subject(title, check, checks) + check.finding for check in checks if check.status == worst]
    findings = [_shorten_lists(text, components) for text in _without_repeats(findings)]
    reason = findings[0]
    while len(findings) > 1 and len(longer := f"{reason} {findings[1]}") <= _LONGEST_REASON:
        reason, findings = longer, findings[1:]
    if len(reason) > _LONGEST_REASON:
        reason = reason[:_LONGEST_REASON].rpartition(" ")[0] + " …"
    if len(findings) > 1 and worst != "pass":
        reason += f" And {len(findings) - 1} more."
    return ScorecardRow(title, worst, reason, link)
