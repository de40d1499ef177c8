import shutil

from atmrisk.simulation.runtime import jit
from tests.support.build import ROOT


def test_a_change_of_any_kernel_file_gives_another_cache(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "atmrisk" / "simulation", tmp_path / "simulation")
    monkeypatch.setattr(jit, "__file__", str(copy / "runtime" / "jit.py"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = {jit._cache_folder()}
    kernels = [path for path in copy.rglob("*.py") if "\n@" in path.read_text("utf-8")]
    for path in kernels:
        path.write_bytes(path.read_bytes() + b"#")
        folders.add(jit._cache_folder())
    assert len(folders) == len(kernels) + 1 > 20
