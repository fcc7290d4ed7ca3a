"""Plant small faults in the workspace, ingest and publish code, one at a time, and see whether a test notices.

python benchmarks/mutation.py [--mutants 100] [--seed 0] [--seconds 30] [--only PATH:LINE ...]

It works on a copy of the checkout, and needs `fork`. Each mutant meets only the tests that reach its statement, those
that reach least else first, for at most `--seconds`. So a survivor may be one that a slower test would have caught.
"""

import argparse
import ast
import builtins
import importlib
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
TARGETS = ("aquafill/workspace", "tasks/ingest", "tasks/publish")
TESTS = ("tests/aquafill/workspace", "tests/tasks/ingest", "tests/tasks/validate", "tests/tasks/publish", "tests/flows")
SLOW = ("test_impute.py", "test_victoria.py", "test_crashes.py")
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


class Reach:
    """A pytest plugin that notes which statements each test reaches."""

    def __init__(self, file: Path) -> None:
        self.file, self.tests, self.now = file, {}, set()
        builtins._reached = self.now.add

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "call" and report.passed:
            self.tests[report.nodeid] = report.duration, list(self.now)
        if report.when == "teardown":
            self.now.clear()

    def pytest_sessionfinish(self) -> None:
        self.file.write_text(json.dumps(self.tests))


def in_a_fork(arguments: list[str], seconds: float, plugin: Path | None = None) -> int | None:
    """pytest's exit status, or None if it ran out of time."""
    if not (child := os.fork()):
        os.setsid()
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        os._exit(pytest.main(["-p", "no:cacheprovider", *arguments], [Reach(plugin)] if plugin else []))
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if (ended := os.waitpid(child, os.WNOHANG))[0]:
            return os.waitstatus_to_exitcode(ended[1])
        time.sleep(0.05)
    os.killpg(child, signal.SIGKILL)
    os.waitpid(child, 0)
    return None


def trace(sources: dict[Path, str], file: Path) -> dict[str, tuple[float, list[str]]]:
    for path, source in sources.items():
        tree = ast.parse(source)
        for body, statement in list(statements(tree)):
            if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)):
                mark = ast.parse(f"getattr(__import__('builtins'), '_reached', id)('{path}:{statement.lineno}')")
                body.insert(body.index(statement), mark.body[0])
        path.write_text(ast.unparse(tree))
    in_a_fork([*TESTS, *(f"--ignore-glob=*/{name}" for name in SLOW)], 3600, file)
    for path, source in sources.items():
        path.write_text(source)
    return json.loads(file.read_text())


def main(options: argparse.Namespace) -> None:
    sources = {path: path.read_text() for target in TARGETS for path in sorted(Path(target).rglob("*.py"))}
    possible = [
        (path, number, line)
        for path, source in sources.items()
        for number, (line, *_) in enumerate(mutations(ast.parse(source)))
    ]
    chosen = [fault for fault in possible if f"{fault[0]}:{fault[2]}" in options.only]
    tests, outcomes = trace(sources, Path("reach.json")), Counter()
    for path, number, line in chosen or sorted(random.Random(options.seed).sample(possible, options.mutants)):
        tree = ast.parse(sources[path])
        _, node, field, value = list(mutations(tree))[number]
        before = ast.unparse(node).splitlines()[0][:90]
        setattr(node, field, value)
        reaching = [name for name, (_, places) in tests.items() if f"{path}:{line}" in places]
        reaching.sort(key=lambda name: (path.stem not in name, tests[name][0] * len(tests[name][1])))
        path.write_text(ast.unparse(tree))
        status = in_a_fork(["-x", *reaching], options.seconds) if reaching else 0
        path.write_text(sources[path])
        outcome = "caught" if status == 1 else "survived" if reaching else "not reached"
        outcomes[outcome] += 1
        if outcome != "caught":
            print(f"{outcome}: {path}:{line}: {before} -> {ast.unparse(node).splitlines()[0][:90]}", flush=True)
    print(f"Of {len(possible)} possible faults, {outcomes.total()} were tried: {dict(outcomes)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--mutants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--only", nargs="+", default=[])
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "aquafill")
        shutil.copytree(CHECKOUT, copy, symlinks=True, ignore=shutil.ignore_patterns(".*"))
        os.chdir(copy)
        os.environ |= {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
        sys.path.insert(0, str(copy))
        sys.dont_write_bytecode = True
        for slow_to_import in ("great_expectations", "clr_core"):
            importlib.import_module(slow_to_import)
        main(parser.parse_args())
