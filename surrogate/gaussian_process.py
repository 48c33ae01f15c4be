"""A Gaussian process: for few samples, and where the uncertainty of a prediction matters."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from surrogate.arrays import Floats
from surrogate.errors import SurrogateError

# Each is a first guess and its bounds, for standardised values and inputs from 0 to 1.
SIGNAL = 1.0, (0.05, 100.0)
LENGTH = 0.3, (0.02, 20.0)
NOISE = 0.05, (1e-6, 1.0)
FINE = 8  # a second guess is this many times shorter, given as many samples along each axis
JITTER = 1e-8
MOST_ITERATIONS = 30


class GaussianProcess:
    """scikit-learn's regression with a Matérn 5/2 kernel, and a length scale for each input.

    - `points` (n, d) are the inputs, which should be scaled to run from about 0 to 1, and `values`
      (n,) are what was observed at them.
    - `variances` is the known noise of the values, one for all or one for each. If it is None, one
      level is fitted for all.
    - `like` is an earlier process with the same inputs and kind of noise, whose kernel is reused.
      That is much quicker than maximising the likelihood again.
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        variances: ArrayLike | None = None,
        like: "GaussianProcess | None" = None,
    ) -> None:
        inputs, targets = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
        known = np.asarray(0.0 if variances is None else variances, dtype=float)
        _check(inputs, targets, known)
        self._centre, self._spread = float(targets.mean()), float(targets.std()) or 1.0
        kernel = _first_kernel(inputs.shape[1], fit_noise=variances is None)
        starts = _starts(kernel, *inputs.shape)
        self._model: Any = GaussianProcessRegressor(
            kernel if like is None else like._model.kernel_,
            alpha=np.broadcast_to(known / self._spread**2 + JITTER, targets.shape).copy(),
            optimizer=partial(_most_likely, starts) if like is None else None,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # an idle input ends at a bound
            self._model.fit(inputs, (targets - self._centre) / self._spread)

    @property
    def noise(self) -> float:
        """The fitted standard deviation of a value's noise; zero if the noise was known."""
        return float(self._spread * np.sqrt(self._model.kernel_.k2.noise_level))

    def predict(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """The posterior mean and standard deviation of the function itself, without the noise."""
        means, deviations = self._model.predict(np.asarray(points, dtype=float), return_std=True)
        variances = (self._spread * deviations) ** 2 - self.noise**2
        least = JITTER * self._spread**2
        return self._centre + self._spread * means, np.sqrt(np.maximum(variances, least))


def _check(inputs: Floats, targets: Floats, known: Floats) -> None:
    if inputs.ndim != 2 or not inputs.size or targets.shape != inputs.shape[:1]:
        raise SurrogateError(
            f"The points have shape {inputs.shape} and the values {targets.shape}. "
            "Give a row for each point, and one value for each row."
        )
    if not (np.isfinite(inputs).all() and np.isfinite(targets).all()):
        raise SurrogateError("A point or a value is not a finite number. Leave its row out.")
    if known.shape not in ((), targets.shape) or not (np.isfinite(known) & (known >= 0)).all():
        raise SurrogateError("Give one variance for all values or one for each, none below zero.")


def _first_kernel(size: int, *, fit_noise: bool) -> Any:
    lengths = np.full(size, LENGTH[0] * np.sqrt(size))  # points lie farther apart in more inputs
    noise = WhiteKernel(*NOISE) if fit_noise else WhiteKernel(0.0, "fixed")
    return ConstantKernel(*SIGNAL) * Matern(lengths, LENGTH[1], nu=2.5) + noise


def _starts(kernel: Any, count: int, size: int) -> list[Floats]:
    """The kernel parameters from which the likelihood is maximised.

    From a long length scale alone, the fit often takes a function's ripples for noise.
    """
    fine = kernel.theta.copy()
    fine[1 : 1 + size] -= np.log(FINE)
    return [kernel.theta, fine] if count >= FINE**size else [kernel.theta]


def _most_likely(
    starts: list[Floats], loss: Callable[..., Any], _: Floats, bounds: Floats
) -> tuple[Floats, float]:
    """Maximise the likelihood, but stop sooner than scikit-learn, once predictions have settled."""
    options = {"maxiter": MOST_ITERATIONS, "ftol": 1e-4}
    climb = partial(minimize, loss, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    found = min(map(climb, starts), key=lambda result: result.fun)
    return found.x, found.fun
