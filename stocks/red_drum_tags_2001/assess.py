"""Estimate shedding and handling mortality, fit the returns and write the report: python assess.py [FOLDER]"""

import sys
from pathlib import Path

from sca import tagging
from sca.report.tagging import write_report

here = Path(__file__).parent
print(tagging.shedding(here / "double_tags.csv", "anchor"))
print(tagging.handling_mortality(here / "handling.csv", by=["water", "size"]).to_string())
comparison = tagging.compare(tagging.load(here))
print(comparison.best)
analyses = [
    tagging.sensitivity(comparison.best, "chop", [0, 4, 8, 12, 16, 20, 22]),
    tagging.sensitivity(comparison.best, "reporting", [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]),
]
write_report(comparison, sys.argv[1] if len(sys.argv) > 1 else "out/red_drum_tags_2001", analyses)
sys.exit(0 if comparison.converged else 3)
