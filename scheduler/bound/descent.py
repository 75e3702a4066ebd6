"""How prices follow excess demand."""

import numpy as np

_FIRST_STEP, _LAST_STEP = 0.08, 0.001
# Demand leaps from one round to the next. What lasts is a small drift, as when all the prices in
# a crowded pass must rise together, so the recent mean counts for more than the latest round.
# That makes prices swing, so it counts for less when there are few rounds in which to settle.
_DRIFT_MEMORY, _DRIFT_WEIGHT, _ROUNDS_TO_SETTLE = 0.95, 15, 400
_SIZE_MEMORY = 0.98
_MEAN_MEMORY = 0.8


class Descent:
    """Prices from 0 to `top`. Each moves by a share of itself plus its `floor`."""

    def __init__(self, prices: np.ndarray, floor: np.ndarray, top: np.ndarray) -> None:
        self.prices = self.mean_prices = prices
        self._floor, self._top = floor, top
        self._drift, self._square = np.zeros(len(prices)), np.ones(len(prices))

    def move(self, excess: np.ndarray, progress: float, rounds: float) -> None:
        """Take one step of about `rounds` in all, when a share `progress` of them are done."""
        self._square += (1 - _SIZE_MEMORY) * (excess * excess - self._square)
        excess = excess / np.sqrt(self._square + 0.01)
        self._drift += (1 - _DRIFT_MEMORY) * (excess - self._drift)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (progress**2)
        weight = _DRIFT_WEIGHT * min(1, rounds / _ROUNDS_TO_SETTLE)
        growth = np.exp(step * (excess + weight * self._drift))
        self.prices = np.clip((self.prices + self._floor) * growth - self._floor, 0, self._top)
        self.mean_prices = self.prices + _MEAN_MEMORY * (self.mean_prices - self.prices)
