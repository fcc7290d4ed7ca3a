"""What `pip install .` takes from the checkout. An editable install would hide an omission."""

import tomllib
from fnmatch import fnmatch
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def source_files():
    """Each file of the source folders, with the package that it lies in."""
    for package, folder in SETUPTOOLS["package-dir"].items():
        for path in (CHECKOUT / folder).rglob("*"):
            parts = path.relative_to(CHECKOUT / folder).parts
            is_link = f"{package}.{parts[0]}" in SETUPTOOLS["package-dir"]
            if path.is_file() and not is_link and not any(part.startswith((".", "__pycache__")) for part in parts):
                yield ".".join([package, *parts[:-1]]), path.name


def test_every_package_is_listed():
    assert sorted({package for package, _ in source_files()}) == sorted(SETUPTOOLS["packages"])


def test_every_data_file_is_shipped():
    patterns = ["*.py", *SETUPTOOLS["package-data"]["*"]]
    assert [file for file in source_files() if not any(fnmatch(file[1], pattern) for pattern in patterns)] == []
