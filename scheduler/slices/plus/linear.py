"""A linear programme, stated in whole arrays and solved by HiGHS."""

import highspy
import numpy as np


class Programme:
    def __init__(self) -> None:
        self._solver = highspy.Highs()
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("solver", "simplex")
        self._solver.setOptionValue("presolve", "off")

    def variables(
        self, lower: np.ndarray, upper: np.ndarray, gain: np.ndarray | None = None
    ) -> np.ndarray:
        """Add variables, and return their numbers."""
        numbers = np.arange(len(lower), dtype=np.int32) + self._solver.getNumCol()
        self._solver.addVars(len(lower), lower, upper)
        if gain is not None:
            self._solver.changeColsCost(len(numbers), numbers, -gain)
        return numbers

    def sums(
        self, rows: np.ndarray, variables: np.ndarray, factors: np.ndarray, least: np.ndarray
    ) -> None:
        """For each row, its factors times their variables must add up to at least `least`."""
        order = np.argsort(rows, kind="stable")
        first = np.searchsorted(rows[order], np.arange(len(least))).astype(np.int32)
        most = np.full(len(least), np.inf)
        self._solver.addRows(
            len(least), least, most, len(rows), first, variables[order], factors[order]
        )

    def differences(self, larger: np.ndarray, smaller: np.ndarray, least: np.ndarray) -> None:
        rows = np.tile(np.arange(len(least)), 2)
        self.sums(rows, np.r_[larger, smaller], np.repeat([1.0, -1.0], len(least)), least)

    def maximise(self) -> np.ndarray | None:
        """The best values of the variables, or None if the solver finds none."""
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(self._solver.getSolution().col_value)
