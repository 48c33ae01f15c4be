"""Processor settings that suit small networks, each put back afterwards."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import torch
from threadpoolctl import ThreadpoolController


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit PyTorch and every loaded BLAS to one thread.

    Threads slow small problems, and make the rounding of sums depend on the machine.
    """
    with one_torch_thread(), _libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
        yield


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Limit PyTorch alone, which is cheap enough to do for every prediction."""
    before = torch.get_num_threads()
    if before == 1:
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def flushing_denormals() -> Iterator[None]:
    """Treat denormal numbers as zero: unused weights decay to them, and they are very slow."""
    was_flushing = sys.float_info.min / 2 == 0  # PyTorch has no getter for this flag.
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(was_flushing)
