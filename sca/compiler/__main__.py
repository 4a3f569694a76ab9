"""Compile the entry point with this key, from this module. Writes the key and then the object code."""

import gc
import os
import sys
from importlib import import_module

from sca.compiler.machine_code import find

if __name__ == "__main__":
    gc.disable()  # numba makes millions of small objects, and this process is short
    home, key = sys.argv[1:]
    import_module(home)
    sys.stdout.buffer.write(key.encode() + find(key).compile())
    sys.stdout.flush()
    os._exit(0)  # without taking them all apart again
