"""The three ways to compile kernels, each in a process of its own."""

import os
import re
import subprocess
import sys

import pytest

from tests.support.build import ROOT

_KERNELS = """
import numpy as np
from atmrisk.simulation.runtime import jit
from atmrisk.simulation.runtime.pointers import clear, copy_fields, rows

@jit.inner
def moved(table, other, row):
    copy_fields(table[row], other[0])
    clear(table[row])
    return other[0].triple[2] + other[0].count + other[0].kept + table[row].triple[2]

@jit.entry
def kernel(table, other, row):
    return moved(rows(table), rows(other), row)

table = np.array([(1, (2, 3, 4)), (50, (6, 7, 8))], [("count", int), ("triple", float, 3)])
other = np.ones(1, [("triple", float, 3), ("kept", float), ("count", int)])
print(jit.MODE, kernel(table, other, 1))
for row in (2, -1) if jit.MODE == "checked" else ():
    try:
        kernel(table, other, row)
    except IndexError:
        print("refused", row)
"""
_BREAKS = {
    "gone": "import sys; sys.modules['atmrisk.simulation.runtime.internals.fragments'] = None",
    "wrong": "from atmrisk.simulation.runtime.internals import bare; import types; "
    "bare.cgutils = types.SimpleNamespace(**vars(bare.cgutils) | {'memset': lambda *_: None})",
}


def ran(tmp_path, mode="", before=""):
    program = tmp_path / "program.py"
    program.write_text(f"{before}\n{_KERNELS}")
    environment = {
        "ATMRISK_KERNELS": mode,
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": str(ROOT),
    }
    return subprocess.run(
        [sys.executable, program], env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("mode", "printed"),
    [("", "fast 59.0"), ("plain", "plain 59.0"), ("checked", "checked 59.0 refused 2 refused -1")],
)
def test_each_mode_gives_the_same_answer_and_one_checks_bounds(tmp_path, mode, printed):
    found = ran(tmp_path, mode)
    assert (found.stdout.split(), found.stderr) == (printed.split(), "")


@pytest.mark.parametrize("fault", _BREAKS)
def test_internals_that_are_gone_or_wrong_give_way_to_plain_kernels(tmp_path, fault):
    found = ran(tmp_path, before=_BREAKS[fault])
    assert found.stdout.split() == ["plain", "59.0"]
    assert "slower way" in found.stderr


def test_only_one_package_imports_the_internals_of_numba():
    """Its events are documented, although they lie in `numba.core`."""
    pattern = re.compile(r"^from numba\.core(?! import event)|^from llvmlite", re.MULTILINE)
    sources = (ROOT / "atmrisk").rglob("*.py")
    assert {each.parent.name for each in sources if pattern.search(each.read_text("utf-8"))} == {
        "internals"
    }
