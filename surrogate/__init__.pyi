from .accuracy import Errors
from .errors import ExtrapolationWarning, SurrogateError
from .features import Columns, FeatureMap, SortedDistances, Sums, Windows
from .gaussian_process import GaussianProcess
from .model import Surrogate
from .settings import Settings
from .training.train import train
from .training.tuning import Tuning, tune

__all__ = [
    "Columns",
    "Errors",
    "ExtrapolationWarning",
    "FeatureMap",
    "GaussianProcess",
    "Settings",
    "SortedDistances",
    "Sums",
    "Surrogate",
    "SurrogateError",
    "Tuning",
    "Windows",
    "train",
    "tune",
]
