"""The `compile` command."""

from atmrisk.airspace.inputs.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel ahead of time, so that no later run waits for one."""
    from atmrisk.cli import progress
    from atmrisk.cli.console import tell
    from atmrisk.simulation.runtime.jit import CACHE_FOLDER
    from atmrisk.simulation.warm_up import warm_up

    if not CACHE_FOLDER:
        raise InputError(
            "the cache folder cannot be written, so nothing would be kept; "
            "set NUMBA_CACHE_DIR to one that can"
        )
    with progress.shown():
        warm_up()
    tell(f"All kernels are ready in {CACHE_FOLDER}")
