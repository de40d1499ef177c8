"""Aircraft that are early or late on their paths.

A sample first fixes the times of each aircraft's legs (`clock`). Any two legs can then be flown at
once, so a pair has a *template* for each two that come close (`templates`). Rare events need the
right lag between the two aircraft. `survey` finds the *ways* in, `lags` knows how likely each is,
and `sampler` draws them. "Early and late" in `docs/mathematics.md` has the formulas.
"""
