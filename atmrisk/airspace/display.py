"""The place where the package says how a scenario shows in a notebook.

A picture needs the report, which lies above the model. So the model holds only this slot, and
`atmrisk/__init__.py` fills it.
"""

from collections.abc import Callable
from typing import Any

scenario_as_html: Callable[[Any], str | None] | None = None
