"""Every job beside its peer, as ratios of time: ``python -m benchmarks [NAME...]``, with the extra ``peers``."""

import os
import subprocess
import sys

SPEED = ["spot_solver", "profiles", "long_recording", "long_tables", "text_frames", "cameras", "lock_in", "flash"]
SPEED += ["viewer", "sheet", "film", "fiber"]
# A second thread adds CPU time, to us and to the peers, and hardly any speed.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

failed = False
for name in sys.argv[1:] or SPEED:
    print(f"== {name}", flush=True)
    failed |= bool(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | ONE_THREAD).returncode)
sys.exit(failed)
