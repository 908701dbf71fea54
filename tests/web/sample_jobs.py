"""Jobs for the pool's tests. Workers must be able to import them."""

import os
import time

from dispatch.errors import InputError


def process_id(progress):
    print("A solver's chatter must not reach the replies.", flush=True)
    return os.getpid()


def until(path, progress):
    while not path.exists():
        progress(1, 2)
        time.sleep(0.01)
    return "done"


def deaf(progress):
    progress(1, 2)
    time.sleep(600)


def die(progress):
    os._exit(1)


def refuse(progress):
    raise InputError("No such fuel.")


def exhaust_memory(*_):
    raise MemoryError


class TooLargeToSend:
    __reduce__ = exhaust_memory


class TooLargeToReceive:
    def __reduce__(self):
        return exhaust_memory, ()


def make(kind, progress):
    return kind()
