"""Complete water-quality tables, with every estimate marked.

`read` opens a workspace's published table; `impute` makes one from a table in memory. `summarize` answers questions
with intervals, and `draws` fills the record many times over. All load on first use.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from aquafill.version import VERSION

if TYPE_CHECKING:
    from aquafill.analysis.imputations import draws
    from aquafill.analysis.summaries import summarize
    from aquafill.flows.in_memory import impute
    from aquafill.workspace.releases import read

__all__ = ["__version__", "draws", "impute", "read", "summarize"]
__version__ = VERSION

# Where git has checked out the links to the top-level folders as text files, look for those folders directly.
if Path(__path__[0], "flows").is_file():
    __path__.append(str(Path(__path__[0]).parent))

_HOMES = {
    "draws": "aquafill.analysis.imputations",
    "impute": "aquafill.flows.in_memory",
    "read": "aquafill.workspace.releases",
    "summarize": "aquafill.analysis.summaries",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        if name != "read":
            import_module("aquafill.flows")  # finds numba a place for its kernels, before anything imports it
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'aquafill' has no attribute {name!r}")
