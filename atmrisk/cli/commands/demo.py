"""The `demo` command."""

from importlib import resources

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output


def demo(
    precision: opt.Precision = 0.05,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    output: Output = Output(),
) -> None:
    """Assess a built-in sector of twelve flights, and write the report."""
    from atmrisk.cli.running import run

    effort = Effort(precision=precision, seed=seed, workers=workers)
    with resources.as_file(resources.files("atmrisk.cli") / "demo.toml") as path:
        run("assess", files=[path], effort=effort, output=output)
