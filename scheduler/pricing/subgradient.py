"""The subgradient method: prices follow excess demand."""

import numpy as np

from ..tuning import MEAN_PRICE_MEMORY, ROUNDS_TO_SETTLE, SIZE_MEMORY, Pace


class Subgradient:
    """Prices from 0 to `top`. Each moves by a share of itself plus its `floor`."""

    def __init__(self, prices: np.ndarray, floor: np.ndarray, top: np.ndarray, pace: Pace) -> None:
        self.prices = self.mean_prices = prices
        self._floor, self._top, self._pace = floor, top, pace
        self._drift, self._square = np.zeros(len(prices)), np.ones(len(prices))

    def move(self, excess: np.ndarray, progress: float, rounds: float) -> None:
        """Take one step of about `rounds` in all, when a share `progress` of them are done."""
        pace = self._pace
        self._square += (1 - SIZE_MEMORY) * (excess * excess - self._square)
        excess = excess / np.sqrt(self._square + 0.01)
        self._drift += (1 - pace.drift_memory) * (excess - self._drift)
        step = pace.first_step * (pace.last_step / pace.first_step) ** (progress**pace.delay)
        weight = pace.drift_weight * min(1, rounds / ROUNDS_TO_SETTLE)
        growth = np.exp(step * (excess + weight * self._drift))
        self.prices = np.clip((self.prices + self._floor) * growth - self._floor, 0, self._top)
        self.mean_prices = self.prices + MEAN_PRICE_MEMORY * (self.mean_prices - self.prices)
