"""Online parameter-free learning of multiple low variance tasks (Denevi, Stamos, Pontil, 2020)."""

from pfmtl.betting import Game, coin_betting
from pfmtl.grid import wealth_grid
from pfmtl.learners import Run, Trace, aggressive, fixed_bias, lazy, meta_learn
from pfmtl.subgradient import projected_subgradient
from pfmtl.tasks import Tasks

__all__ = [
    "Game",
    "MultiTaskRegressor",
    "Run",
    "Tasks",
    "Trace",
    "aggressive",
    "coin_betting",
    "fixed_bias",
    "lazy",
    "meta_learn",
    "projected_subgradient",
    "wealth_grid",
]


def __getattr__(name: str) -> type:
    """Import the estimator on first use: it needs pandas and scikit-learn, which load slowly."""
    if name == "MultiTaskRegressor":
        from pfmtl.estimator import MultiTaskRegressor

        return MultiTaskRegressor
    raise AttributeError(f"module 'pfmtl' has no attribute {name!r}")
