"""The scorecard of the first screen: one verdict and one short reason for each analysis.

Each row links to a section that has all the findings, uncut.
"""

import re
from collections.abc import Mapping, Sequence

from sca.assessment.fit import Fit
from sca.estimation.health import Check
from sca.report.page import ScorecardRow
from sca.report.pages.analysis_section import section_name
from sca.report.shared.wording import sentence_case
from sca.workflow.assess import Assessment

CONVERGENCE = "Convergence"
_WORST_FIRST = ("fail", "look", "pass")
_LONGEST_REASON = 330  # in characters, which is about three lines of the page
# Findings are merged only if they end in at least this many of the same words.
_LEAST_SHARED_WORDS = 4
_SEE_BANNER = "The status is unknown: see the warning above."
# A reader meets these terms on the scorecard before reaching the sections that explain them.
_TERMS = {
    "SDSR": "the standard deviation of the standardised residuals",
    "MASE": "the mean absolute scaled error",
    "RSS": "the residual sum of squares",
    "MCMC": "Markov chain Monte Carlo",
}


def scorecard(assessment: Assessment, titles: Mapping[str, str]) -> list[ScorecardRow]:
    """A row for convergence, then one for each analysis, the worst first."""
    fit = assessment.fit
    rows = [_row(fit, titles[name], checks, section_name(name)) for name, checks in assessment.checks().items()]
    rows.sort(key=lambda row: _WORST_FIRST.index(row.verdict))
    return [_row(fit, CONVERGENCE, fit.health.checks, CONVERGENCE), *rows]


def _row(fit: Fit, title: str, checks: Sequence[Check], link: str) -> ScorecardRow:
    """The worst verdict among the checks, with as many of the findings behind it as there is room for."""
    worst = min((check.status for check in checks), key=_WORST_FIRST.index)
    findings = []
    for check in checks:
        if check.status != worst:
            continue
        if check in fit.scale_doubts():
            findings.append(_SEE_BANNER)
        elif len(checks) == 1 or title == CONVERGENCE:
            findings.append(check.finding)
        else:
            findings.append(_with_subject(title, check))
    findings = [_shorten_lists(text, list(fit.assembly.components)) for text in _merge_same_endings(findings)]
    reason, n_left_out = _fit_into_row(findings)
    if n_left_out and worst != "pass":
        reason += f" Its section has {n_left_out} more."
    for term, meaning in _TERMS.items():
        words = f"{title} {reason}"
        if re.search(rf"\b{term}\b", words) and meaning not in words:
            reason += f" ({term} is {meaning}.)"
    return ScorecardRow(title, worst, reason, link)


def _with_subject(title: str, check: Check) -> str:
    """The finding of an analysis that judges several things, led by the thing: "SSB: " for "retrospective SSB"."""
    if check.name.endswith(" refits"):
        return check.finding  # It names the refits itself.
    subject = check.name
    if subject.lower().startswith(title.lower()):
        subject = subject[len(title) + 1 :]
    if not subject:
        return check.finding
    return f"{sentence_case(subject)}: {check.finding}"


def _merge_same_endings(findings: list[str]) -> list[str]:
    """Findings that all end in the same words become one, which says those words once."""
    if len(findings) == 1:
        return findings
    word_lists = [text.split(" ") for text in findings]
    n_shared = 0
    for last_words in zip(*map(reversed, word_lists), strict=False):
        if len(set(last_words)) > 1:
            break
        n_shared += 1
    if n_shared < _LEAST_SHARED_WORDS:
        return findings
    beginnings = "; ".join(" ".join(words[:-n_shared]) for words in word_lists)
    ending = " ".join(word_lists[0][-n_shared:])
    return [f"{beginnings}, {ending}"]


def _shorten_lists(text: str, components: Sequence[str]) -> str:
    """Cut a list of four or more components to the first "and 3 more", to leave room for the finding itself."""
    # The longest names are tried first, in case one name begins with another.
    any_name = "|".join(map(re.escape, sorted(components, key=len, reverse=True)))
    long_list = rf"(?P<first>{any_name})(?P<others>(?:, (?:{any_name})){{3,}})(?: and (?P<unlisted>\d+) more)?"

    def shorten(match: re.Match[str]) -> str:
        count = len(re.findall(any_name, match["others"]))
        if match["unlisted"]:
            count += int(match["unlisted"])
        return f"{match['first']} and {count} more"

    return re.sub(long_list, shorten, text)


def _fit_into_row(findings: list[str]) -> tuple[str, int]:
    """As many of the findings as fit in a row, and the number left out. The first is cut short if it is too long."""
    reason, *waiting = findings
    while waiting and len(f"{reason} {waiting[0]}") <= _LONGEST_REASON:
        reason += f" {waiting.pop(0)}"
    if len(reason) > _LONGEST_REASON:
        whole_words, _, _ = reason[:_LONGEST_REASON].rpartition(" ")
        reason = f"{whole_words} …"
    return reason, len(waiting)
