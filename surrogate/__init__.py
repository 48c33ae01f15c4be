"""Neural surrogates: arrays in, and a differentiable function out.

`train` fits a `Surrogate`, which gives values and gradients, and `tune` chooses its `Settings`.
Feature maps such as `Sums` and `Windows` change what its network sees. Importing the package does
not load PyTorch.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
