"""Runs a command within a time limit, and prints its seconds, peak bytes and output: `launcher.py LIMIT COMMAND...`.

A process inherits its parent's peak memory, so the parent must be as small as this one.
"""

import json
import resource
import subprocess
import sys
import time

start = time.perf_counter()
try:
    done = subprocess.run(sys.argv[2:], timeout=float(sys.argv[1]), text=True, stdout=subprocess.PIPE)
    output = done.stdout if done.returncode in (0, 3) else ""  # that no fleet is enough is an answer too
except subprocess.SubprocessError:
    output = ""
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([seconds, peak, output]))
