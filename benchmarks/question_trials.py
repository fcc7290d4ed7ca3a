"""Yearly means, totals and exceedances from records with gaps, against the whole record.

python benchmarks/question_trials.py [CASE ...]
"""

import importlib
import os
import shlex
import sys

from trial_data import trials

questions = importlib.import_module("questions")

if __name__ == "__main__":
    os.environ.setdefault("AQUAFILL", shlex.join([sys.executable, "-m", "aquafill"]))
    questions.run({name: trials.ALL[name] for name in sys.argv[1:] or ("victoria", "delta")})
