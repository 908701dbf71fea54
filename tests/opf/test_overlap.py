import threading
import time
from functools import partial

import pytest

from dispatch.opf.batch.overlap import letting_another_run, overlapped


def test_the_next_call_begins_while_one_is_in_its_kernel():
    has_begun = threading.Event()

    def wait_in_a_kernel():
        with letting_another_run(1000):
            return has_begun.wait(30)

    assert list(overlapped([wait_in_a_kernel, has_begun.set])) == [True, None]


def test_neither_two_calls_nor_a_call_and_its_caller_are_ever_in_python_at_once():
    inside, most = [], []

    def python():
        inside.append(1)
        time.sleep(0.002)
        most.append(len(inside))
        inside.pop()

    def call(number):
        python()
        with letting_another_run(1000):
            time.sleep(0.001)
        python()
        return number

    results = []
    for result in overlapped(partial(call, number) for number in range(12)):
        python()
        results.append(result)
    assert results == list(range(12))
    assert set(most) == {1}


@pytest.mark.parametrize("who", ["call", "caller"])
def test_nothing_goes_on_after_a_fault_or_a_cancel(who):
    begun, ended = [], []

    def call(number):
        begun.append(number)
        with letting_another_run(1000):
            time.sleep(0.01)
        ended.append(number)
        if who == "call":
            raise InterruptedError

    def cancel_at_the_first_result():
        for _ in overlapped(partial(call, number) for number in range(9)):
            raise InterruptedError

    with pytest.raises(InterruptedError):
        cancel_at_the_first_result()
    assert sorted(begun) == sorted(ended) == [0, 1]
