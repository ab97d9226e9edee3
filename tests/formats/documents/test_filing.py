import re

import pytest

import setoff
from setoff.formats.documents import folders

WRITERS = [setoff.write_notices, setoff.write_journals, setoff.write_payments]


def content(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("write", WRITERS)
def test_odd_names_get_files_of_their_own_inside_the_folder(odd_ring, odd_names, tmp_path, table, write):
    odd_ring.write(tmp_path / "result")
    out = tmp_path / "deep" / "out"
    write(setoff.verify(tmp_path / "result"), out)
    assert {path.parent for path in content(tmp_path)} == {tmp_path / "result", out}
    index = table(out / "index.csv", f"party {write.__name__[6:-1]}_file")
    names = [name for _, name in index]
    assert sorted(path.name for path in out.iterdir()) == sorted([*names, "index.csv"])
    assert len({name.upper().casefold() for name in names}) == len(names) > 30
    assert {party.removeprefix("'") for party, _ in index} <= {*odd_names, ""}
    for name in names:
        assert not re.search(r'[<>:"/\\|?*\u202e]|^[-.=+@]|^(?i:con|nul)\.', name)
        assert len(name.encode()) < 120


@pytest.mark.parametrize("write", WRITERS)
def test_a_folder_is_replaced_only_if_it_is_all_of_this_kind(triangle, tmp_path, write):
    write(triangle, tmp_path)
    write(triangle, tmp_path, parties=["Alder"])
    assert not list(tmp_path.glob("Cedar*"))
    with pytest.raises(setoff.InputError, match="nothing was written"):
        WRITERS[WRITERS.index(write) - 1](triangle, tmp_path)
    (tmp_path / "mine.txt").write_text("keep")
    before = content(tmp_path)
    with pytest.raises(setoff.InputError, match=r"mine\.txt"):
        write(triangle, tmp_path)
    assert content(tmp_path) == before


def test_a_failure_half_way_leaves_the_earlier_folder(triangle, tmp_path, monkeypatch):
    setoff.write_notices(triangle, tmp_path / "out", date="2026-01-31")
    before = content(tmp_path)

    def full_at_cedar(statement):
        if statement.party == "Cedar":
            raise OSError("No space left on device")
        return b""

    monkeypatch.setattr(folders, "notice_csv", full_at_cedar)
    with pytest.raises(OSError, match="No space"):
        setoff.write_notices(triangle, tmp_path / "out", date="2026-02-28")
    assert content(tmp_path) == before
