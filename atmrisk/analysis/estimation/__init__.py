"""Turns a fleet into the probabilities of its pairs, of its aircraft and of the whole.

A fleet has many pairs, and a few of them carry nearly all of the risk. So every pair gets a cheap
upper bound, and only those that matter are simulated. The modules are best read in this order.

1. `candidates` screens the pairs, and bounds each one that is left.
2. `pairs` estimates them, with the effort spent where the risk is. In large traffic, `polling` lets
   a random sample of pairs stand for most, and `traffic` leaves most mitigated pairs in open loop.
3. `sums` adds the estimates, which gives the expected count of pairs that enter a zone.
4. `unions` corrects a sum for double counting, which gives the chance that any pair enters.
5. `ordering` keeps the estimate of an event from falling under that of an event which implies it.

`risk` runs these steps, and `doubt` has the rule by which each passes on a lack of trust.
`docs/theory/many-pairs.md` derives the formulas.
"""
