import numpy as np
import pytest

from atmrisk.analysis.execution import checkpoint
from atmrisk.analysis.execution.checkpoint import Checkpoint

BATCHES = {"first": [6.25e-6], "second": [0.5], "third": [0.125]}


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_QUIET_START", -1)
    written = Checkpoint(tmp_path, "run", seed=7)
    for key, values in BATCHES.items():
        written.keep(key, [np.array(values)])
    return written.path


def recalled(path):
    resumed = Checkpoint(path.parent, "run", seed=99)
    assert resumed.seed == 7
    return {key: found[0].tolist() for key in BATCHES if (found := resumed.recall(key))}


def test_a_whole_checkpoint_resumes_without_a_word(kept, caplog):
    assert recalled(kept) == BATCHES
    assert not caplog.text


def test_a_damaged_byte_is_named_and_costs_only_its_batch(kept, caplog):
    content = kept.read_bytes()
    for place in range(len(content)):
        caplog.clear()
        kept.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        found = recalled(kept)
        assert len(found) >= 2
        assert all(BATCHES[key] == values for key, values in found.items())
        assert f"{kept}: part of the checkpoint is damaged" in caplog.text


def test_a_run_goes_on_after_half_a_line(kept):
    kept.write_bytes(kept.read_bytes()[:-20])
    assert list(recalled(kept)) == ["first", "second"]
    Checkpoint(kept.parent, "run", seed=99).keep("third", [np.array(BATCHES["third"])])
    assert recalled(kept) == BATCHES
