"""Figures, captions and the HTML report. Nothing here computes a result.

The folders mirror the rest of the package: a result that is defined in `sca.diagnostics.refits.jitter` has its figures
and captions in `sca.report.diagnostics.refits.jitter`. `pages` arranges them into a report.
"""
