"""How inner kernels take their tables, and operations on whole records.

`rows` gives the elements of a contiguous array in one dimension. It has no length and takes no
negative index, and it keeps nothing alive: use it only on an argument of an entry, which Python
holds during the call. `clear` sets every field of a record to zero. `copy_fields` copies the fields
that two records of different types have in common.
"""

from typing import Any

from atmrisk.simulation.runtime import plain
from atmrisk.simulation.runtime.jit import INTERNALS, MODE, Mode

_source: Any = INTERNALS or plain

rows = _source.checked_rows if MODE is Mode.CHECKED else _source.rows
clear = _source.clear
copy_fields = _source.copy_fields
