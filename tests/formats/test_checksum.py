"""Damage to a result file is named, and a file that was saved again is not taken for damaged."""

import gzip
import io
import subprocess
import sys

import pytest
import xarray as xr

import atmrisk
from atmrisk.formats import checksum, hdf5
from tests.support.build import ROOT, fault_path, scenario_path

OLD = ROOT / "tests" / "data" / "version-1" / "assess.nc.gz"


@pytest.fixture(scope="module")
def result():
    return atmrisk.load_result(OLD)


@pytest.fixture(scope="module")
def content(result, tmp_path_factory):
    atmrisk.save_result(result, path := tmp_path_factory.mktemp("saved") / "result.nc")
    return path.read_bytes()


@pytest.fixture
def saved(content, tmp_path):
    (path := tmp_path / "result.nc").write_bytes(content)
    return path


@pytest.fixture(params=["h5netcdf", "netCDF4"])
def engine(request):
    pytest.importorskip(request.param)
    return request.param.lower()


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def zeroed(content, place, count):
    return content[:place] + bytes(len(content[place : place + count])) + content[place + count :]


def damaged(content):
    """The header, the checksum and the last line are tried byte by byte."""
    size = len(content)
    label = content.index(checksum._LABEL)
    places = [*range(100), *range(label, label + 50), *range(size - 50, size), *range(0, size, 997)]
    for place in places:
        yield flipped(content, place)
        yield zeroed(content, place, 4096)
        if place >= len(hdf5.SIGNATURE):
            yield content[:place]
            yield zeroed(content, place, size)
    for more in (b"\x00", b"\n", bytes(4096), content):
        yield content + more
        yield content[:-4096] + more
        yield zeroed(content, size - 4096, 4096) + more
    yield zeroed(zeroed(content, label, 50), size - 50, 50)
    yield content.replace(b"\r\n", b"\n")


def test_any_damage_is_named_before_the_file_is_parsed(content, monkeypatch):
    monkeypatch.setattr(xr, "load_dataset", lambda *_, **__: pytest.fail("it was parsed"))
    for each in filter(content.__ne__, damaged(content)):
        with pytest.raises(atmrisk.InputError, match="the result file is damaged"):
            atmrisk.load_result(io.BytesIO(each))


@pytest.mark.parametrize("place", [0, 90_000])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "command",
    [
        ["report"],
        ["check"],
        ["fit"],
        ["check", scenario_path("head-on"), "--uncertainty"],
        ["ratio", "--mitigation", "avoid", "--density"],
        ["ratio", "--mitigation", "avoid", "--own"],
    ],
    ids=lambda command: command[-1],
)
def test_every_reader_checks(cli, saved, content, command, pack, place):
    saved.write_bytes(pack(flipped(content, place)))
    ran = cli(*command, saved)
    assert ran.code == 2
    assert "result.nc: the result file is damaged (its checksum does not match)" in ran.err


def test_xarray_reads_the_result_and_nothing_else(saved, result, engine):
    xr.testing.assert_identical(xr.load_dataset(saved, engine=engine), result)
    xr.testing.assert_identical(xr.load_dataset(saved), result)


@pytest.mark.long
@pytest.mark.parametrize("mode", ["w", "a"])
def test_a_file_that_xarray_saved_again_loads(saved, engine, mode):
    edited = xr.load_dataset(saved, engine=engine)
    edited["probability"] *= 2
    edited.to_netcdf(saved, mode=mode, engine=engine)
    xr.testing.assert_identical(atmrisk.load_result(saved), edited)
    assert len(atmrisk.load(saved).flights) == 2


def test_an_old_file_that_is_cut_short_is_named():
    with pytest.raises(atmrisk.InputError, match="cut short"):
        atmrisk.load_result(io.BytesIO(gzip.decompress(OLD.read_bytes())[:-1]))


def test_an_old_file_with_a_zeroed_probability_is_refused():
    with pytest.raises(atmrisk.InputError, match=r"damaged .a converged probability is 0"):
        atmrisk.load_result(fault_path("zeroed-probability.nc.gz"))


@pytest.mark.long
def test_an_old_file_with_a_zeroed_heap_does_not_hang():
    """It runs in a process of its own, since nothing can interrupt HDF5."""
    command = [sys.executable, "-m", "atmrisk", "check", fault_path("zeroed-hangs.nc.gz")]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT)
    assert ran.returncode == 2
    assert "the result file is damaged (some of its texts are overwritten)" in ran.stderr
