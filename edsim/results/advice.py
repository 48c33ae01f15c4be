"""What `advise` gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from edsim.findings import Need, WarmUp
from edsim.report import advice as words
from edsim.results.displayed import Displayed, scenario_fields
from edsim.results.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents


@dataclass(frozen=True, repr=False)
class Advice(Displayed):
    """The result of `advise`. docs/guides/advice.md explains the method.

    `headline` has the advice in words, and `replications` and `warmup` have its figures.
    """

    _pilot: Simulation
    _needs: Sequence[Need]
    _warm_ups: Sequence[WarmUp]

    def __repr__(self) -> str:
        return f"<Advice on the run of {self._pilot.scenario.name!r}>"

    @property
    def headline(self) -> list[str]:
        """The advice in plain words."""
        return words.headline(self._pilot.scenario, self._needs, self._warm_ups)

    @property
    def replications(self) -> "pd.DataFrame":
        """A row for each plan's value of each simulated goal, and one for its change from today.

        `mean`, `low` and `high` are the pilot's estimate. `margin_now` is the half-width of the
        interval with the scenario's own replications, and `margin_wanted` the one asked for.
        `replications` is the fewest that are expected to reach it, and is never under 5.
        `to_tell_from_today` is the fewest for which the change's interval leaves out zero nine
        times in ten. It is empty if the pilot's own interval includes zero.
        """
        import pandas as pd

        return pd.DataFrame(self.to_dict()["replications"])

    @property
    def warmup(self) -> "pd.DataFrame":
        """A row per plan and variant; none for a terminating day, or your own simulator.

        `measure` names the series that fared worst, or the mean wait if all are long enough.
        `long_run` is its steady-state value, in its `unit`, and `mser_days` the first days that
        MSER would discard. `bias`, from `bias_low` to `bias_high`, is the mean over the
        scenario's measured days less the steady state's for the same hours of the week.

        The `verdict` is "too short" if the bias is over 1% of `long_run` and differs from zero.
        That takes 95% confidence if `mser_days` is beyond the warm-up, and 99.9% otherwise. It is
        "never settles" if the last two quarters of the long runs differ at 99.9% confidence.
        """
        import pandas as pd

        return pd.DataFrame(self.to_dict()["warmup"])

    def to_dict(self) -> dict[str, Any]:
        """What `edsim advise --json` prints."""
        return {
            **scenario_fields(self._pilot.scenario),
            "seed": self._pilot.seed,
            "pilot_replications": self._pilot.replications,
            "headline": self.headline,
            "replications": [_need_row(need) for need in self._needs],
            "warmup": [_warm_up_row(warm_up) for warm_up in words.by_plan(self._warm_ups)],
        }

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        pilot = self._pilot
        return notebook.of_advice(
            pilot.scenario,
            pilot.plans,
            pilot.replications,
            self._needs,
            self._warm_ups,
            pilot.notes,
        )

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        return {"Replications": self.replications, "Warm-up": self.warmup}


def _need_row(need: Need) -> dict[str, Any]:
    return {
        "plan": need.plan,
        "goal": need.goal.name,
        "of": "change" if need.is_change else "value",
        **need.estimate.model_dump(),
        "margin_now": need.margin_now,
        "margin_wanted": need.margin_wanted,
        "replications": need.replications,
        "to_tell_from_today": need.to_tell_from_today,
    }


def _warm_up_row(warm_up: WarmUp) -> dict[str, Any]:
    return {
        "plan": warm_up.plan,
        **({"variant": warm_up.variant} if warm_up.variant else {}),
        "measure": warm_up.measure,
        "unit": warm_up.unit,
        "verdict": warm_up.verdict,
        "mser_days": warm_up.mser_days,
        "long_run": warm_up.long_run,
        "bias": warm_up.bias.mean,
        "bias_low": warm_up.bias.low,
        "bias_high": warm_up.bias.high,
    }
