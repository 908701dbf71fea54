"""The one error that users are meant to see, and one that must not be mistaken for it."""

import errno
import re

_LIBRARIES_WORDS = re.compile(
    r"bad_alloc|out of memory|cannot allocate memory|can't start new thread|failed to map segment",
    re.IGNORECASE,
)


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out, however a library spelt that, and whatever was raised in its place."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        # The other kinds of error may quote a user's text.
        is_a_loaders = isinstance(error, OSError) and error.errno is None
        is_a_librarys = is_a_loaders or isinstance(error, RuntimeError | ImportError | SyntaxError)
        if is_a_librarys and _LIBRARIES_WORDS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False
