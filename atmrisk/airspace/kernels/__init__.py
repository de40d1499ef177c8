"""Compiled code: error paths, the search for entries into a zone, bounds and samplers.

Lengths are in nmi, heights in ft and times in minutes. A horizontal vector is a complex number,
so that a rotation is a product.
"""
