"""Turns the model of `atmrisk.airspace` into problems for the engine.

Lengths are in nmi, heights in ft and times in minutes. A horizontal vector is a complex number,
so that a rotation is a product. `docs/mathematics.md` has the formulas, and `docs/glossary.md`
the terms.

Private: use the names that `atmrisk` itself has.
"""

__all__: list[str] = []
