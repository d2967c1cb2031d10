"""An image that was cut short by a failure is never taken for a whole one."""

import time
from contextlib import nullcontext

import pytest

from consumer.worker.leading.imager import ImageEncoder

CHUNKS = [b"one", b"two", b"three"]


class Failing(nullcontext):
    """A frozen graph that fails at one step: on entering, before a chunk, or on leaving."""

    def __init__(self, step):
        super().__init__()
        self.steps = iter(range(step, -1, -1))

    def step(self):
        time.sleep(0.002)
        if not next(self.steps):
            raise MemoryError

    def __enter__(self):
        self.step()

    def __exit__(self, kind, *_):
        return None if kind else self.step()

    def encode(self):
        for chunk in CHUNKS:
            self.step()
            yield chunk


def whole_image(encoder):
    image, is_last = b"", False
    while not is_last:
        data, is_last = encoder.peek(2)
        encoder.advance(len(data))
        image += data
    return image


@pytest.mark.parametrize("step", range(len(CHUNKS) + 2))
def test_a_failure_at_each_step(step):
    with pytest.raises(MemoryError):
        whole_image(ImageEncoder(Failing(step)))


def test_no_failure():
    assert whole_image(ImageEncoder(Failing(99))) == b"".join(CHUNKS)
