"""Import Great Expectations at about half of its usual cost."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

# It imports these for statistical tests, their charts and texts in JSON, of which our suites have none.
_SELDOM_USED = ("scipy.stats", "altair", "jsonschema")
# It imports these wherever they are installed, to reach tables that are not in memory.
_CONNECTORS = ("sqlalchemy", "boto3", "botocore")
_hidden: set[str] = set()


class _Deferred(ModuleType):
    """Stands for a module, and imports it when something of it is first asked for."""

    def __getattr__(self, name: str) -> Any:
        self.withdraw()
        return getattr(importlib.import_module(self.__name__), name)

    def withdraw(self) -> None:
        """Let later imports find the module itself."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def deferring(*names: str) -> Iterator[None]:
    """What is imported meanwhile gets these modules only once it uses them."""
    stand_ins = {name: _Deferred(name) for name in names if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        yield
    finally:
        for stand_in in stand_ins.values():
            stand_in.withdraw()


def do_without_connectors() -> None:
    """Let Great Expectations find no databases or clouds. Only for a process in which nothing else uses it."""
    _hidden.update(_CONNECTORS)


@contextmanager
def _hiding(names: set[str]) -> Iterator[None]:
    """Meanwhile, those of these modules that are not yet loaded seem not to be installed."""
    absent: dict[str, Any] = dict.fromkeys(names.difference(sys.modules))
    sys.modules.update(absent)
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A third of the time would go into looking for garbage among objects that last."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes them all old at once, with no look at any
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def import_great_expectations() -> None:
    """After this, an ordinary `import` costs nothing."""
    with _collector_paused(), deferring(*_SELDOM_USED), _hiding(_hidden):
        importlib.import_module("great_expectations")
