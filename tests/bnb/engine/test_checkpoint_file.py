import errno
import os

import numpy as np
import pytest

from bnb import InputError
from bnb.engine import checkpoint_file
from bnb.engine.checkpoint_file import Contents, Saved, Table, Writer

PADDED = np.dtype([("flag", np.uint8), ("plane", np.float64, (2, 3))], align=True)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint_file, "_WORTH_APPENDING", 1)
    monkeypatch.setattr(checkpoint_file, "_BLOCK_BYTES", 200)
    return tmp_path / "file"


def rows(count):
    made = np.zeros(count, PADDED)
    made["flag"], made["plane"] = np.arange(count), np.arange(6 * count).reshape(count, 2, 3)
    return made


def contents(count, edition=1):
    tables = {"rows": Table(np.array_split(rows(count), 4), edition), "plain": Table([np.arange(count % 7)])}
    return Contents({"count": count, "bound": np.inf}, tables)


def count_in(path):
    """Also checks that all rows are right, in records of another order, padding and byte order."""
    saved = Saved(path)
    count, other = saved.values["count"], np.dtype([("plane", ">f8", (2, 3)), ("flag", ">i4")])
    read = saved.fill("rows", np.zeros(saved.rows("rows"), other))
    assert all(np.array_equal(read[name], rows(count)[name]) for name in PADDED.names)
    assert (saved.array("plain").tolist(), saved.values["bound"]) == (list(range(count % 7)), np.inf)
    return count


def test_only_new_rows_are_written_until_half_the_file_is_out_of_date(path):
    writer, inodes = Writer(path), []
    for count in range(40, 70):
        writer.save(contents(count))
        assert count_in(path) == count
        assert path.stat().st_size < 3 * count * PADDED.itemsize
        inodes.append(path.stat().st_ino)
    assert 2 <= np.count_nonzero(np.diff(inodes)) <= 10
    writer.save(contents(3, edition=2))
    assert count_in(path) == 3


def test_every_flipped_missing_or_added_byte_is_refused(path):
    writer = Writer(path)
    writer.save(contents(12))
    writer.save(contents(13))
    good = path.read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :] for at in range(len(good))]
    for bad in [*flipped, *(good[:at] for at in range(0, len(good), 5)), good[:-1], good + b"\0"]:
        path.write_bytes(bad)
        with pytest.raises(InputError, match="damaged.*untouched"):
            Saved(path)


def test_a_later_format_is_named(path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint_file, "FORMAT", 3)
        Writer(path).save(contents(1))
    with pytest.raises(InputError, match="format 3.*later release"):
        Saved(path)


def test_a_kill_at_any_moment_of_an_append_leaves_one_of_the_two_saves(path, monkeypatch):
    writer, moments = Writer(path), []
    writer.save(contents(50))
    monkeypatch.setattr(os, "fsync", lambda _: moments.append(path.read_bytes()))
    writer.save(contents(60))
    marked, appended, done = moments
    for end in range(len(marked), len(appended) + 1, 37):
        path.write_bytes(appended[:end])
        assert count_in(path) == 50
    path.write_bytes(done)
    assert count_in(path) == 60


@pytest.mark.parametrize(("edition", "failing_call"), [(1, 1), (1, 2), (1, 3), (2, 1)])
def test_a_full_disk_leaves_the_last_save_and_a_later_one_works(path, monkeypatch, edition, failing_call):
    writer, calls = Writer(path), []
    writer.save(contents(50))
    good = path.read_bytes()

    def fail_once(_):
        calls.append(None)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(InputError, match="No space"):
        writer.save(contents(60, edition))
    assert (path.read_bytes(), list(path.parent.iterdir())) == (good, [path])
    writer.save(contents(70, edition))
    assert count_in(path) == 70


def test_two_writers_never_mix_their_rows(path):
    first, second = Writer(path), Writer(path)
    first.save(contents(50))
    stale = Saved(path)
    second.save(contents(20))
    first.save(contents(51))
    assert count_in(path) == 51
    with pytest.raises(InputError, match="another process"):
        stale.array("plain")
