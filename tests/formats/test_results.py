import pytest
import xarray as xr

import atmrisk
from atmrisk.formats.files import read_document, replacing
from atmrisk.formats.results import read_result, save_result
from tests.support.build import assess, plane, scenario

OWN = {"speed": {"along_track": 9}}


@pytest.mark.parametrize("count", [1, 3])
def test_a_result_reads_back_and_repeats_its_run(tmp_path, count):
    flights = [
        plane(f"Zürich {n}", 40 * n, 9 * n, 90 + 180 * n, uncertainty=OWN) for n in range(count)
    ]
    result = assess(scenario(*flights), precision=0.2)
    save_result(result, tmp_path / "result.nc")
    saved = read_result(read_document(tmp_path / "result.nc"))
    xr.testing.assert_identical(saved, result)
    again = assess(atmrisk.load(tmp_path / "result.nc"), precision=0.2, seed=saved.seed)
    xr.testing.assert_equal(again, result)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]
