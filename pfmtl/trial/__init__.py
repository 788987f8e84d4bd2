"""Putting a claim on trial.

- `regret`: a run's regret against its worst comparators, which `comparators` finds.
- `adversaries`: a search for the gradients that come closest to breaking a bound.
- `ceilings` and `floors`: upper and lower bounds on the worst case, in any dimension.
- `risk`: the true risk on the synthetic tasks.
"""
