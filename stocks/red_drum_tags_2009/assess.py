"""Fit tags and telemetry together, then each alone, and write the report: python assess.py [FOLDER]"""

import sys
from pathlib import Path

from sca import tagging
from sca.report.tagging import write_report

study = tagging.load(Path(__file__).parent)
comparison = tagging.compare(study)
print(comparison)
for part in ("telemetry", "tags"):
    print(f"\nWithout {part}:", tagging.fit(study.without(part), comparison.best.model), sep="\n")
analyses = [tagging.profile(comparison.best, "natural_mortality")]
write_report(comparison, sys.argv[1] if len(sys.argv) > 1 else "out/red_drum_tags_2009", analyses)
sys.exit(0 if comparison.converged else 3)
