"""Compile one entry point in a process of its own: `python -m sca.compiler MODULE KEY`.

`machine_code.load` starts this. The key is written before the object code, so that the parent can tell the code from
anything that the imports may have printed.
"""

import gc
import os
import sys
from importlib import import_module

from sca.compiler.machine_code import find

if __name__ == "__main__":
    gc.disable()  # Collecting numba's millions of small objects would only slow this short process.
    home, key = sys.argv[1:]
    import_module(home)
    sys.stdout.buffer.write(key.encode() + find(key).compile())
    sys.stdout.flush()
    os._exit(0)  # A normal exit would spend time on freeing those objects.
