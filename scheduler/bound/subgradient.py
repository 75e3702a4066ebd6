"""The subgradient method: prices follow excess demand."""

import numpy as np

from ..tuning import (
    DRIFT_MEMORY,
    DRIFT_WEIGHT,
    FIRST_PRICE_STEP,
    LAST_PRICE_STEP,
    MEAN_PRICE_MEMORY,
    ROUNDS_TO_SETTLE,
    SIZE_MEMORY,
)


class Subgradient:
    """Prices from 0 to `top`. Each moves by a share of itself plus its `floor`."""

    def __init__(self, prices: np.ndarray, floor: np.ndarray, top: np.ndarray) -> None:
        self.prices = self.mean_prices = prices
        self._floor, self._top = floor, top
        self._drift, self._square = np.zeros(len(prices)), np.ones(len(prices))

    def move(self, excess: np.ndarray, progress: float, rounds: float) -> None:
        """Take one step of about `rounds` in all, when a share `progress` of them are done."""
        self._square += (1 - SIZE_MEMORY) * (excess * excess - self._square)
        excess = excess / np.sqrt(self._square + 0.01)
        self._drift += (1 - DRIFT_MEMORY) * (excess - self._drift)
        step = FIRST_PRICE_STEP * (LAST_PRICE_STEP / FIRST_PRICE_STEP) ** (progress**2)
        weight = DRIFT_WEIGHT * min(1, rounds / ROUNDS_TO_SETTLE)
        growth = np.exp(step * (excess + weight * self._drift))
        self.prices = np.clip((self.prices + self._floor) * growth - self._floor, 0, self._top)
        self.mean_prices = self.prices + MEAN_PRICE_MEMORY * (self.mean_prices - self.prices)
