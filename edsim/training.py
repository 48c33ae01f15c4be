"""Train a surrogate on a study's samples."""

from pathlib import Path

from edsim.errors import require_within
from edsim.study import SURROGATE, Study, existing_store
from optimize.learning import learn
from optimize.progress import Progress, silent
from surrogate import Surrogate

MOST_TRIALS = 10_000


def train(
    source: str | Path,
    out: str | Path | None = None,
    *,
    tune: int = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Surrogate:
    """Train on the study in `source`, and save the model in `out`, by default the study's.

    With `tune`, that many random settings are first compared by cross-validation.
    """
    require_within("--tune", tune, 0, MOST_TRIALS)
    folder = Path(source)
    with existing_store(folder) as store:
        problem, samples = Study(folder, store).scenario.problem(), store.samples()
    model = learn(
        problem, samples, features=problem.features, trials=tune, seed=seed, progress=progress
    )
    model.save(folder / SURROGATE if out is None else out)
    return model
