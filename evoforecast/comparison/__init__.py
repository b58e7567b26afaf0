"""Backtest the textbook methods side by side, on the machinery that a run uses."""
