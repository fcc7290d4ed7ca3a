"""Store a workspace with a made-up thermistor chain. Run it with aquafill 0.1.0, which has fixed layers."""

import math
import os
import tarfile
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from aquafill.flows.pipeline import run_pipeline

ROWS = [
    f"Lake,{datetime(2024, 6, 1) + timedelta(minutes=10 * step)},{depth},{22 - 2 * depth + math.sin(step / 9):.2f}\n"
    for step in range(60)
    for depth in (0.5, 3, 4.5)
]

with tempfile.TemporaryDirectory() as scratch:
    root = Path(scratch)
    (root / "inbox").mkdir()
    (root / "inbox/chain.csv").write_text("".join(["station,time,depth,Temp (°C)\n", *ROWS]), encoding="utf-8")
    os.utime(root / "inbox/chain.csv", (1e9, 1e9))
    run_pipeline(root, describe=False)
    with tarfile.open(Path(__file__).with_name("chain-1.tar.gz"), "w:gz") as stored:
        for path in sorted(root.iterdir()):
            stored.add(path, path.name)
