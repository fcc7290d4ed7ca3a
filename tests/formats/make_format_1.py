"""Store a made-up workspace that a steward has used. Run it with aquafill 0.1.0, which writes format 1."""

import os
import tarfile
import tempfile
from pathlib import Path

from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.ingest import steward
from aquafill.workspace import Workspace

# Version 0.1.0 takes the logger's error value for a measurement.
LOGGER = """\
"TOA5","logger","CR1000","1","OS","CPU:x.CR1","1","Daily"
"TIMESTAMP","RECORD","Stage"
"TS","RN","m"
"","","Smp"
"2024-01-01 00:00:00",1,0.5
"2024-01-02 00:00:00",2,0.6
"2024-01-03 00:00:00",3,-2147483648
"2024-01-04 00:00:00",4,0.7
"""


def zinc(station, values, unit="mg/L", first=1):
    rows = "".join(f"{station},2024-01-{day:02},{value}\n" for day, value in enumerate(values, first))
    return f"station,time,Zinc ({unit})\n{rows}"


def night(root, files):
    for name, text in files.items():
        (root / "inbox" / name).write_text(text, encoding="utf-8")
        os.utime(root / "inbox" / name, (1e9, 1e9))
    run_pipeline(root, describe=False)


with tempfile.TemporaryDirectory() as scratch:
    root = Path(scratch)
    (root / "inbox").mkdir()
    weir = zinc("Weir", [2100, 2200, 2300, 2400, 2500, 2600], "µg/L")
    first = {f"{name}.csv": zinc(name, [2.0, 2.5]) for name in ("forgotten", "replaced")}
    night(root, first | {"weir.csv": weir, "weir_copy.csv": weir, "logger.dat": LOGGER})
    steward.forget(Workspace(root), "forgotten.csv")
    later = {"replaced.csv": zinc("replaced", [2.1, 2.6]), "disputing.csv": zinc("Weir", [2.3])}
    night(root, later | {"held.csv": zinc("Weir", [2.1, 2.2, 2.3], "µg/L", first=7)})
    (root / "inbox/logger.dat").unlink()
    with tarfile.open(Path(__file__).with_name("used-1.tar.gz"), "w:gz") as stored:
        for path in sorted(root.iterdir()):
            stored.add(path, path.name)
