from pathlib import Path

import pytest

from define_cli import files
from define_cli.errors import InputError


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_all():
    with files.together():
        for name in "new", "old", "open":
            files.write_bytes(Path(name), b"later")


def test_files_written_together_all_appear(folder, write):
    write("old", "earlier")
    write_all()
    assert contents(folder) == {"new": "later", "old": "later", "open": "later"}


@pytest.mark.parametrize("has_links", [True, False])
def test_none_appears_if_the_last_cannot_be_replaced(folder, write, monkeypatch, has_links):
    """Windows refuses so while another program has the file open."""
    replace = Path.replace

    def refuse(*arguments):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", lambda a, b: refuse() if b.name == "open" else replace(a, b))
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    write("old", "earlier"), write("open", "earlier")
    with pytest.raises(InputError, match="cannot write open: access is denied"):
        write_all()
    assert contents(folder) == {"old": "earlier", "open": "earlier"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs the device that is always full")
def test_the_members_are_kept_if_the_ensemble_cannot_be_written(define, toy, folder):
    words = "ensemble", toy("[uncertainty]\na = { normal = [0, 1] }", a=0.0, b=0.0, Y="a + b"), "--members", "m.parquet"
    define(*words)
    earlier = (folder / "m.parquet").read_bytes()
    failed = define(*words, "--set", "b=1", "-o", "/dev/full")
    assert (failed.status, (folder / "m.parquet").read_bytes()) == (2, earlier)
    assert "replaced" not in failed.err
    assert define(*words, "--set", "b=1").err.count("is now replaced") == 2
