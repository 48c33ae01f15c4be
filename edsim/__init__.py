"""Plan emergency care by simulation, a neural surrogate and its gradient."""

import lazy_loader

from edsim.own_packages import claim_own_packages

claim_own_packages()

# The names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
