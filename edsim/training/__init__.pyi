from .result import Training
from .retraining import train

__all__ = ["Training", "train"]
