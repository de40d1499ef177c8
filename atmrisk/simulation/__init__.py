"""Turns the model of `atmrisk.airspace` into problems for the engine.

Lengths are in nmi, heights in ft and times in minutes. A horizontal vector is a complex number,
so that a rotation is a product. `docs/theory/index.md` leads to the formulas, and
`docs/reference/glossary.md` explains the terms.

This package is private. Use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
