"""Loads public names on first use, so that the command line starts without NumPy."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def loader(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Makes a package's `__getattr__`. `homes` gives the module of each name.

    A name that is its own home is a subpackage.
    """

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        return module if name == homes[name] else getattr(module, name)

    return load


class FormerModules:
    """Lets a program import public names from the modules that held them in a release."""

    def __init__(self, package: str, names: Mapping[str, tuple[str, ...]]) -> None:
        self._package = package
        self._names = {f"{package}.{module}": held for module, held in names.items()}

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._names else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Returns `None`, so that Python makes an empty module itself."""

    def exec_module(self, module: ModuleType) -> None:
        for name in self._names[module.__name__]:
            setattr(module, name, getattr(sys.modules[self._package], name))
