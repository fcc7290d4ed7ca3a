"""Store a small made-up workspace of the present formats for each model. Run it when a format changes.

It replaces the archives of the present format, and never touches those of earlier ones.
"""

import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "helpers"))

import polars as pl  # noqa: E402
from workspaces import configure, deliver, monthly  # noqa: E402

from aquafill.flows.pipeline import run_pipeline  # noqa: E402
from aquafill.tasks.ingest import archive, rejections  # noqa: E402
from aquafill.version import STORE_FORMAT  # noqa: E402
from aquafill.workspace.decisions import Rejection  # noqa: E402
from aquafill.workspace.paths import Workspace  # noqa: E402

ODD = "station,parameter,unit,time,value\nA,Nitrate,mg/L,2014-12-15,<0.5\nA,pH,,2015-01-15,71\n"


def fill(root):
    """Two nights that leave a packed and cut version, a moved file, a conflict, a rejection and a pin."""
    deliver(root, "history.csv", monthly(range(48)))
    deliver(root, "odd.csv", ODD)
    run_pipeline(root, describe=False)
    deliver(root, "history.csv", monthly(range(12, 60)))
    deliver(root, "correction.csv", monthly([3], ["A"]).with_columns(pl.col("value") + 0.01))
    (root / "inbox/odd.csv").rename(root / "inbox/moved.csv")
    rejection = Rejection(number=0, reason="a drifting probe", station="C", parameter="Salinity", until="2015-03-31")
    rejections.reject(Workspace(root), rejection)
    run_pipeline(root)
    archive.pin(Workspace(root), "current", "a yearly report")
    (root / "inbox/history.csv").unlink()  # so that its readings must come from the store
    # The report is nearly all plotting library, and no later version reads it.
    (root / "published/current/report.html").unlink()


for model in ("clr", "paper"):
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        configure(root, f'model = "{model}"\nkeep_releases = 1\n')
        fill(root)
        with tarfile.open(HERE / f"format-{STORE_FORMAT}-{model}.tar.gz", "w:gz") as stored:
            for path in sorted(root.iterdir()):
                stored.add(path, path.name)
