"""One cost term in each file. A cost is in seconds without a view of the target.

A critic is a `NamedTuple` of `Constants`, whose names `tuning=` takes, and a kernel
`cost(problem, own, plan, step)`. That gives the cost for each second of a step, which `cost.py`
discounts and sums. To add one, write its file and name it in `cost.NAMES`.

Lengths in the equations are in units of L, the target's top speed over 1.4 m/s, so that one set of
constants suits any scale. [x] is max(x, 0).
"""
