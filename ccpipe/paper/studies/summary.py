"""A study's scores in a few figures. A run that did not finish counts as infinitely wrong."""

import numpy as np
import pandas as pd


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """A row a method."""
    rows = []
    for method, runs in scores.groupby("method", sort=False):
        with np.errstate(invalid="ignore"):
            quartiles = np.quantile(runs.rmse, [0.25, 0.5, 0.75])
        # Interpolating beside an infinite score gives NaN; the next score up is then the answer.
        above = np.quantile(runs.rmse, [0.25, 0.5, 0.75], method="higher")
        lower, median, upper = np.where(np.isnan(quartiles), above, quartiles)
        rows.append(
            {
                "method": method,
                "runs": len(runs),
                "mean": runs.rmse.mean(),
                "mean_finished": runs.rmse[runs.status == "ok"].mean(),
                "lower_quartile": lower,
                "median": median,
                "upper_quartile": upper,
                "diverged": (runs.status == "diverged").sum(),
                "step_limit": (runs.status == "step_limit").sum(),
                "inside": runs.inside.mean(),
            }
        )
    return pd.DataFrame(rows)
