import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from aquafill.flows import kernel_cache


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """The cache that is chosen for a package and a home. Nothing can be made under `blocked`, even by root."""
    (tmp_path / "blocked").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def choose(package, home, **environment):
        monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / home), **environment})
        monkeypatch.setattr(kernel_cache, "find_spec", lambda _: SimpleNamespace(origin=tmp_path / package / "a.py"))
        kernel_cache.ensure_kernel_cache()
        return os.environ.get("NUMBA_CACHE_DIR")

    return choose


def test_numba_keeps_its_own_choice_where_it_has_one(chosen):
    assert chosen("package", "blocked") is None
    assert chosen("blocked", "home") is None
    assert chosen("blocked", "blocked", NUMBA_CACHE_DIR="mine") == "mine"


def test_without_user_ids_the_temporary_folder_is_the_users_own(chosen, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "getuid", raising=False)
    assert chosen("blocked", "blocked") == str(tmp_path / "aquafill-kernels")


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs the owners and modes of POSIX")
def test_a_user_with_no_home_gets_a_lasting_private_folder(chosen):
    folder = chosen("blocked", "blocked")
    assert Path(folder).stat().st_mode & 0o777 == 0o700
    assert chosen("blocked", "blocked") == folder
    Path(folder).chmod(0o777)
    assert chosen("blocked", "blocked") != folder
