"""Each kernel here is made anew from its function, and so knows only what the disk holds."""

import pytest

from atmrisk.simulation.runtime import jit
from tests.support.disks import files_of_at_most


def halved(number):
    return number / 2


def answer_and_compilations(number=5):
    kernel = jit.entry(halved)
    return kernel(number), sum(kernel.stats.cache_misses.values())


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "CACHE_FOLDER", str(tmp_path))


DAMAGES = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:200] + bytes(100) + content[300:],
    "flipped": lambda content: content[:150] + bytes([content[150] ^ 1]) + content[151:],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_and_mended(tmp_path, ending, damage):
    assert answer_and_compilations() == (2.5, 1)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert answer_and_compilations() == (2.5, 1)
    assert answer_and_compilations() == (2.5, 0)


def test_the_code_for_other_types_is_never_run(tmp_path):
    answer_and_compilations(5)
    answer_and_compilations(0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert answer_and_compilations(0.5) == (0.25, 1)


def test_a_full_disk_costs_only_the_cache(tmp_path):
    with files_of_at_most(100):
        found = answer_and_compilations()
    assert found == (2.5, 1)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
