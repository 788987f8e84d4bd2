"""Ctrl-C during compiled code is a KeyboardInterrupt."""

import signal

import numpy as np
import pytest

import pfmtl

ROWS = 1_000_000
X = np.full((ROWS, 2), 0.5)
Y = np.ones(ROWS)
COINS = np.tile([1.0, -1.0], ROWS // 2)

CALLS = {
    "pairs": lambda n: pfmtl.aggressive([(X[:n], Y[:n])]),
    "sums": lambda n: pfmtl.aggressive([(X[:n], Y[:n])], learner=pfmtl.VectorKT),
    "add_up": lambda n: pfmtl.add_up(X[:n], Y[:n], COINS[:n]),
    "coin_betting": lambda n: pfmtl.coin_betting(COINS[:n]),
    "projected_subgradient": lambda n: pfmtl.projected_subgradient(X[:n]),
}


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this system has no interval timer")
@pytest.mark.parametrize("name", CALLS)
def test_an_interrupt_at_any_moment(name):
    CALLS[name](4)  # compile first
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.geomspace(0.002, 0.2, 12):
            with pytest.raises(KeyboardInterrupt):
                # It comes again, since Python drops an interrupt that lands in a destructor.
                signal.setitimer(signal.ITIMER_REAL, delay, 2)
                for _ in range(10_000):
                    CALLS[name](ROWS)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
