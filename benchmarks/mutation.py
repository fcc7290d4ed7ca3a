"""Plant small faults in the workspace, ingest and publish code, one at a time, and see whether a test notices.

python benchmarks/mutation.py [--mutants 100] [--seed 0] [--seconds 5] [--only PATH:LINE ...] [--tests PATH ...]

All happens in one pytest session, in which a mutant takes the place of its functions' code; no file changes. It meets
only the tests that reach its statement, the cheap ones of each file first, until one fails or `--seconds` of processor
time are spent. So a further test might have caught a survivor, as might one that runs aquafill in another process.
"""

import argparse
import ast
import builtins
import gc
import importlib
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

CHECKOUT = Path(__file__).resolve().parents[1]
TARGETS = ("aquafill/workspace", "tasks/ingest", "tasks/publish")
TESTS = ("tests/aquafill/workspace", "tests/tasks/ingest", "tests/tasks/validate", "tests/tasks/publish")
FLOWS = ("tests/flows/test_habits.py", "tests/flows/test_damage.py", "tests/flows/test_pipeline.py")
LONGEST_TEST = 240  # seconds, after which a mutant is taken to hang
OPPOSITES = (
    *((ast.Eq, ast.NotEq), (ast.Is, ast.IsNot), (ast.In, ast.NotIn), (ast.Lt, ast.GtE), (ast.Gt, ast.LtE)),
    *((ast.And, ast.Or), (ast.Add, ast.Sub)),
)
SWAPS = dict(OPPOSITES) | {second: first for first, second in OPPOSITES}


def statements(tree: ast.AST) -> Iterator[tuple[list[ast.stmt], ast.stmt]]:
    """Each statement inside a function, with the list that holds it."""
    inside = {node: None for top in ast.walk(tree) if isinstance(top, ast.FunctionDef) for node in ast.walk(top)}
    for node in inside:
        for body in (getattr(node, name, None) for name in ("body", "orelse", "finalbody")):
            if isinstance(body, list):
                yield from ((body, statement) for statement in list(body))


def own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """A statement's expressions, without those of the statements that it holds, and without types and messages."""
    yield node
    for name, child in ast.iter_fields(node):
        for part in child if isinstance(child, list) else [child]:
            if isinstance(part, ast.expr | ast.comprehension | ast.keyword) and name not in {"annotation", "returns"}:
                yield from () if isinstance(part, ast.JoinedStr) else own_nodes(part)


def mutations(tree: ast.AST) -> Iterator[tuple[int, ast.AST, str, object]]:
    """Each possible fault: its statement's line, and a node with a new value for one of its fields."""
    for _, statement in statements(tree):
        for node in own_nodes(statement):
            if isinstance(node, ast.Compare) and type(node.ops[0]) in SWAPS:
                yield statement.lineno, node, "ops", [SWAPS[type(node.ops[0])](), *node.ops[1:]]
            elif isinstance(node, ast.BoolOp | ast.BinOp) and type(node.op) in SWAPS:
                yield statement.lineno, node, "op", SWAPS[type(node.op)]()
            elif isinstance(node, ast.If | ast.IfExp):
                yield statement.lineno, node, "test", ast.Constant(False)
            elif isinstance(node, ast.Constant) and isinstance(node.value, int):
                yield (
                    statement.lineno,
                    node,
                    "value",
                    not node.value if isinstance(node.value, bool) else node.value + 1,
                )
            elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) and "logger" not in ast.unparse(node):
                yield statement.lineno, node, "value", ast.Constant(None)


def codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        yield from codes(constant) if isinstance(constant, CodeType) else ()


@cache
def functions(path: Path) -> list[FunctionType]:
    """The functions and methods of a module, as they are in use."""
    module = importlib.import_module(".".join(("aquafill", *path.with_suffix("").parts[path.parts[0] == "aquafill" :])))
    everything = (found for found in gc.get_objects() if type(found) is FunctionType)
    return [found for found in everything if found.__code__.co_filename == module.__file__]


@contextmanager
def planted(path: Path, tree: ast.Module) -> Iterator[None]:
    """Let a module's functions run the code of another tree."""
    compiled = codes(compile(ast.fix_missing_locations(tree), path, "exec"))
    new = {(code.co_qualname, code.co_firstlineno): code for code in compiled}
    old = {function: function.__code__ for function in functions(path)}
    for function, code in old.items():
        function.__code__ = new[code.co_qualname, code.co_firstlineno]
    try:
        yield
    finally:
        for function, code in old.items():
            function.__code__ = code


def marked(path: Path, source: str) -> ast.Module:
    """A module in which each statement tells that it is reached."""
    tree = ast.parse(source)
    for body, statement in list(statements(tree)):
        body.insert(body.index(statement), ast.parse(f"_reached('{path}:{statement.lineno}')").body[0])
    return tree


def passes(test: pytest.Item) -> bool:
    signal.alarm(LONGEST_TEST)
    reports = runtestprotocol(test, log=False, nextitem=test.session)  # which keeps the session's fixtures
    signal.alarm(0)
    return not any(report.failed for report in reports)


class Trial:
    """A pytest plugin that runs the trial in place of the tests."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.reach, self.cost = options, {}, {}
        paths = (path for target in TARGETS for path in sorted(Path(target).rglob("[a-z]*.py")))
        self.sources = {path: path.read_text(encoding="utf-8") for path in paths}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail("it hangs"))
        self.trace(session.items)
        possible = [
            (path, number, line)
            for path, source in self.sources.items()
            for number, (line, *_) in enumerate(mutations(ast.parse(source)))
        ]
        chosen = [fault for fault in possible if f"{fault[0]}:{fault[2]}" in self.options.only]
        chosen = chosen or sorted(random.Random(self.options.seed).sample(possible, self.options.mutants))
        outcomes = Counter(self.attempt(*fault) for fault in chosen)
        print(f"Of {len(possible)} possible faults, {outcomes.total()} were tried: {dict(outcomes)}")
        return True

    def trace(self, tests: list[pytest.Item]) -> None:
        """Note what each test reaches and costs."""
        builtins._reached = id
        with ExitStack() as stack:
            for path, source in self.sources.items():
                stack.enter_context(planted(path, marked(path, source)))
            for test in tests:
                reached, start = set(), time.process_time()
                builtins._reached = reached.add
                if passes(test):
                    self.reach[test], self.cost[test] = reached, time.process_time() - start
                else:
                    print(f"fails as it is: {test.nodeid}", flush=True)

    def attempt(self, path: Path, number: int, line: int) -> str:
        tree = ast.parse(self.sources[path])
        _, node, field, value = list(mutations(tree))[number]
        before = ast.unparse(node).splitlines()[0][:90]
        setattr(node, field, value)
        tests = [test for test, places in self.reach.items() if f"{path}:{line}" in places]
        tests.sort(key=self.cost.get)
        turn = {test: sum(other.path == test.path for other in tests[:at]) for at, test in enumerate(tests)}
        tests.sort(key=lambda test: self.cost[test] * (1 + turn[test]) / (1 + 3 * (path.stem in test.nodeid)))
        outcome, end = "survived" if tests else "not reached", time.process_time() + self.options.seconds
        with planted(path, tree):
            if any(time.process_time() < end and not passes(test) for test in tests):
                return "caught"
        print(f"{outcome}: {path}:{line}: {before} -> {ast.unparse(node).splitlines()[0][:90]}", flush=True)
        return outcome


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--mutants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--only", nargs="+", default=[])
    parser.add_argument("--tests", nargs="+", default=[*TESTS, *FLOWS])
    os.chdir(CHECKOUT)
    options = parser.parse_args()
    pytest.main(["-q", "-p", "no:cacheprovider", "--tb=no", *options.tests], [Trial(options)])
