"""The time of a warm `sca fit` and of `sca --help`, beside that of importing the numerical libraries."""

import subprocess
import sys
import tempfile

from cases import ROOT, seconds


def command(*arguments: object) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True), 7)


if __name__ == "__main__":
    imports = command("-c", "import numba, pandas, scipy.linalg")
    with tempfile.TemporaryDirectory() as folder:
        fit = command("-m", "sca", "fit", ROOT / "stocks/red_drum_north", "--out", folder)
    print(f"import numba, pandas, scipy.linalg  {imports:.2f} s")
    print(f"sca fit, red drum north             {fit:.2f} s; ratio {fit / imports:.2f} (target: at most 2)")
    print(f"sca --help                          {command('-m', 'sca', '--help'):.2f} s")
