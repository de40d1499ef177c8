"""A stand-in for a disk that fills."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest


@contextmanager
def files_of_at_most(size):
    """A write beyond so many bytes fails in the kernel, half done, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        # An import would leave half a file of bytecode, which Python then trusts.
        with patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder):
    """Every file under the folder, hidden or not, by its relative name."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
