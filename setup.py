"""The packages. pyproject.toml holds the rest, but cannot both find packages and add others."""

from setuptools import find_namespace_packages, setup

# Shipped inside edsim from where the repository keeps them, with no second copy and no symlink.
SHIPPED = {"edsim.notebooks": "experiments/notebooks", "edsim.data": "data"}

setup(
    packages=[*find_namespace_packages(include=["edsim*", "optimize*", "surrogate*"]), *SHIPPED],
    package_dir=SHIPPED,
)
