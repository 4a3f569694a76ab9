"""Reference points beside ASAP3's, and what they cost beside the fit. Needs $SCA_REFERENCE_DATA."""

import json
import os
import time
from pathlib import Path

import sca

NAMES = {"F30": "F30%", "F40": "F40%", "F01": "F0.1", "Fmax": "Fmax", "Fmsy": "Fmsy"}


def compare(folder: Path) -> str:
    theirs = json.loads((folder / "expected.json").read_text())["reference_points"]
    stock, times = sca.load(folder / "input.dat"), []
    sca.reference_points(sca.fit(stock))
    times.append(time.process_time())
    fit = sca.fit(stock)
    times.append(time.process_time())
    table = sca.reference_points(fit).table()
    cost = (time.process_time() - times[1]) / (times[1] - times[0])
    ours = {key: table.f_mean[name] for key, name in NAMES.items()}
    ours |= {"SSBmsy": table.ssb["Fmsy"], "MSY": table["yield"]["Fmsy"]}
    gaps = {key: abs(value / theirs[key] - 1) for key, value in ours.items() if key not in theirs["at_search_limit"]}
    apart = [f"{key} {ours[key]:.4f} (ASAP3 {theirs[key]:.4f})" for key in ours if gaps.get(key, 1) > 0.001]
    return f"{folder.name:<22} largest gap {max(gaps.values()):.4%}; {cost:.2f} of the fit's time; {', '.join(apart)}"


if __name__ == "__main__":
    for case in sorted(Path(os.environ["SCA_REFERENCE_DATA"]).glob("asap/*/input.dat")):
        print(compare(case.parent), flush=True)
