"""Compiles inner kernels only as far as LLVM's code, and leaves the rest to the entries.

Numba optimises every function together with all that it calls, and makes machine code of the whole.
A kernel ten calls deep is thus compiled ten times, although only the entry's copy ever runs.
"""

from typing import Any

from numba.core import codegen, compiler

_USED = "_get_module_for_linking _optimize_functions add_linking_library finalize".split()
if not all(hasattr(codegen.JITCodeLibrary, name) for name in _USED):
    raise ImportError("Numba's libraries of code are not as expected")


class _WithoutAddresses:
    """A code generator that ignores `set_env`, and passes all else on to the real one.

    A fragment has no memory, so Numba must not write its Python environment there.
    """

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: Any) -> None:
        return None


class _Fragment(codegen.JITCodeLibrary):
    """A library of LLVM's code that is neither optimised nor turned into machine code."""

    _whole: Any = None

    @property
    def codegen(self) -> Any:
        return _WithoutAddresses(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        """Returns its module with all that it calls. Only an entry asks for this."""
        if self._whole is None:
            self._whole = _module_alone(self).clone()
            seen = {self}
            waiting = [self]
            while waiting:
                for library in waiting.pop()._linking_libraries:
                    if library not in seen:
                        seen.add(library)
                        if isinstance(library, _Fragment):
                            waiting.append(library)
                        self._whole.link_in(_module_alone(library), preserve=True)
        return self._whole


def _module_alone(library: Any) -> Any:
    """Returns a library's module as Numba would, which for a fragment lacks what it calls."""
    return codegen.JITCodeLibrary._get_module_for_linking(library)


class FragmentCompiler(compiler.Compiler):
    """Numba's compiler, with a fragment in place of its usual library."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Fragment(self.state.targetctx.codegen(), "fragment")
