"""Rank the 15 candidates, profile the reporting rate and write the report: python assess.py [FOLDER]"""

import sys
from pathlib import Path

from sca import tagging
from sca.report.tagging import write_report

comparison = tagging.compare(tagging.load(Path(__file__).parent))
print(comparison)
analyses = [
    tagging.profile(comparison.best, "reporting"),
    tagging.sensitivity(comparison.best, "annual_retention", [0.80, 0.85, 0.91, 0.95]),
]
write_report(comparison, sys.argv[1] if len(sys.argv) > 1 else "out/red_drum_tags_2008", analyses)
sys.exit(0 if comparison.converged else 3)
