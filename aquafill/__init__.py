"""Complete water-quality tables, with every estimate marked.

`read` opens a workspace's published table; `impute` makes one from a table in memory. Both load on first use.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from aquafill.version import VERSION

if TYPE_CHECKING:
    from aquafill.flows.in_memory import impute
    from aquafill.workspace.releases import read

__all__ = ["__version__", "impute", "read"]
__version__ = VERSION

# Where git has checked out the links to the top-level folders as text files, look for those folders directly.
if Path(__path__[0], "flows").is_file():
    __path__.append(str(Path(__path__[0]).parent))

_HOMES = {"impute": "aquafill.flows.in_memory", "read": "aquafill.workspace.releases"}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'aquafill' has no attribute {name!r}")
