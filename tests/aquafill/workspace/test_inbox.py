import threading
import time

from workspaces import deliver

from aquafill.workspace import inbox


def test_litter_and_unfinished_transfers_are_ignored(tmp_path):
    for name in ("a.csv", "deep/b.csv", ".DS_Store", "~$book.xlsx", "x.csv.part", ".git/c.csv", "__MACOSX/a.csv"):
        deliver(tmp_path, name, "x")
    (tmp_path / "inbox/deep/loop").symlink_to(tmp_path / "inbox")
    assert list(inbox.list_files(tmp_path / "inbox")) == ["a.csv", "deep/b.csv"]


def test_a_new_file_is_waited_for_and_a_growing_one_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 1.0)
    monkeypatch.setattr(inbox, "PATIENCE_SECONDS", 2.0)
    done, growing, stop = tmp_path / "done", tmp_path / "growing", threading.Event()

    def write():
        with growing.open("ab", buffering=0) as file:
            while not stop.is_set():
                file.write(b"x")
                time.sleep(0.01)

    done.write_text("x")
    growing.touch()
    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert list(inbox.settle({"done": done, "growing": growing})) == ["done"]
    finally:
        stop.set()
        writer.join()
