"""Online parameter-free learning of multiple low variance tasks (Denevi, Stamos, Pontil, 2020)."""

from pfmtl.betting import Game, coin_betting
from pfmtl.grid import wealth_grid
from pfmtl.learners import Run, Trace, aggressive, fixed_bias, lazy, meta_learn
from pfmtl.subgradient import projected_subgradient
from pfmtl.tasks import Tasks

__all__ = [
    "Game",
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
