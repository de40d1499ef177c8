"""Aircraft that are early or late on their paths.

A sample first fixes the times of each aircraft's legs (`sampling.clock`). Any two legs can then be
flown at once, so a pair has a *template* for each two that come close (`sampling.templates`).

Rare events need the right lag between the two aircraft, which is what this package is for. `survey`
finds the *ways* in, `ways` bounds and aims each of them, `lags` knows how likely a lag is, and
`sampler` draws them. `docs/theory/early-and-late.md` has the formulas.
"""
