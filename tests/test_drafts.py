"""Every file that Python writes is whole or absent."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import atmrisk
from atmrisk.drafts import drafting, write_whole
from tests.support.build import assess, globe, scenario
from tests.support.disks import contents, files_of_at_most


@pytest.fixture(scope="module")
def result():
    return assess(
        scenario(globe("A", 0, 0, 90), globe("B", 0.1, 2, 270)), "conflict", precision=0.2
    )


@pytest.mark.filterwarnings("ignore:HarfBuzz")
@pytest.mark.parametrize(
    ("write", "name"),
    [
        (atmrisk.save_result, "result.nc"),
        (atmrisk.report.write_geojson, "map.geojson"),
        (atmrisk.report.write_tracks, "tracks.csv"),
        (lambda result, path: atmrisk.report.write_csv(result, path.parent), "zones.csv"),
        pytest.param(atmrisk.report.write_html, "report.html", marks=pytest.mark.long),
        pytest.param(atmrisk.report.write_pdf, "report.pdf", marks=pytest.mark.long),
    ],
)
def test_a_full_disk_leaves_the_old_file_and_no_draft(result, tmp_path, write, name):
    write(result, tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises((OSError, atmrisk.InputError), match=name), files_of_at_most(50):
        write(result, tmp_path / name)
    assert contents(tmp_path) == before


def test_writers_that_overlap_leave_one_whole_file(tmp_path):
    halfway = threading.Barrier(4, timeout=60)

    def write(letter):
        with drafting(tmp_path / "file") as draft, draft.open("wb", buffering=0) as file:
            file.write(letter)
            halfway.wait()
            file.write(letter)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, [b"a", b"b", b"c", b"d"]))
    assert contents(tmp_path) in [{"file": each} for each in (b"aa", b"bb", b"cc", b"dd")]


def test_four_threads_save_one_result(result, tmp_path):
    versions = [result[["probability"]].assign_attrs(name=name) for name in "abcd"]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(atmrisk.save_result, versions, [tmp_path / "result.nc"] * 4))
    assert list(contents(tmp_path)) == ["result.nc"]
    saved = atmrisk.load_result(tmp_path / "result.nc")
    xr.testing.assert_identical(saved, versions["abcd".index(saved.attrs["name"])])


@pytest.mark.skipif(os.name != "posix", reason="it needs links, modes and pipes")
def test_a_link_a_mode_and_a_pipe_stay_what_they_are(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    write_whole(tmp_path / "link", b"new")
    assert (tmp_path / "private").read_bytes() == b"new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600

    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(tmp_path / "pipe", b"new")
    assert os.read(reader, 9) == b"new"
    os.close(reader)
