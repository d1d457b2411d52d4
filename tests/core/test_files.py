from pathlib import Path

import pytest

from irthermo import InputError
from irthermo._core.files import writing_folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write(folder, inputs=(), failure=None):
    with writing_folder(folder, inputs) as scratch:
        (scratch / "a").write_text("new")
        if failure:
            raise failure
        (scratch / "b").write_text("new")


@pytest.fixture
def earlier(tmp_path):
    for name in ("a", "b", "notes"):
        (tmp_path / name).write_text("old")
    return contents(tmp_path)


def test_other_files_are_left_alone(tmp_path, earlier):
    write(tmp_path)
    assert contents(tmp_path) == {"a": "new", "b": "new", "notes": "old"}


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_nothing_behind(tmp_path, earlier, failure, seen):
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(seen):
            write(folder, failure=failure)
        assert contents(tmp_path) == earlier


def test_a_file_held_open_keeps_the_earlier_result_whole(tmp_path, earlier, monkeypatch):
    replace = Path.replace

    def as_windows_does(source, target):
        if tmp_path / "b" in (source, target):
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    with pytest.raises(InputError, match="close the program"):
        write(tmp_path)
    assert contents(tmp_path) == earlier


def test_an_input_is_never_replaced(tmp_path, earlier):
    with pytest.raises(InputError, match="is an input"):
        write(tmp_path, [tmp_path / "b"])
    assert contents(tmp_path) == earlier
