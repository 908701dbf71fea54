"""Compiling kernels once, and keeping them in the user's cache, since the package may be read-only."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from dispatch.folders import cache_folder, make_private

# Division by zero gives infinity in that lane rather than an exception for all of them.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function that other kernels call. It is cached as part of them."""
    return numba.njit(**_OPTIONS)(function)


def cached_kernel(function: Callable[..., Any]) -> Any:
    """A compiled function that Python calls."""
    compiled = kernel(function)
    before = numba.config.CACHE_DIR
    try:
        # numba watches only the function's own file, so the folder's name stands for the others.
        numba.config.CACHE_DIR = str(make_private(cache_folder()) / "kernels" / _sources_digest())
        compiled._cache = _ForgivingCache(function)
    except (OSError, RuntimeError):
        pass  # nowhere to write: compile in each process
    finally:
        numba.config.CACHE_DIR = before
    return compiled


def is_compiled(compiled: Any) -> bool:
    """Whether a call would start at once, from memory or from the cache."""
    folder = compiled._cache.cache_path
    return bool(compiled.signatures) or (folder is not None and any(Path(folder).glob("*.nbc")))


class _ForgivingCache(FunctionCache):
    """A corrupt or full cache costs a compilation, and nothing else."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
