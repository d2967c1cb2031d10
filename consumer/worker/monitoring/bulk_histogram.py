"""A Prometheus histogram that takes a whole array in one call."""

import threading
import time
from collections import deque
from collections.abc import Sequence

import numpy as np
from prometheus_client.core import HistogramMetricFamily, Metric

from maintainer import Column

_LATELY = 10.0


class BulkHistogram:
    def __init__(self, name: str, text: str, bounds: Sequence[float]) -> None:
        self._name, self._text = f"corestream_{name}", text
        self._bounds = np.array(bounds, float)
        self._counts = np.zeros(len(bounds) + 1, np.int64)
        self._sum = 0.0
        self._lock = threading.Lock()
        self._recent: deque[tuple[float, Column]] = deque()

    def observe(self, values: Column) -> None:
        numbers = values.astype(float, copy=False)  # a pass for each bound beats a search for each
        within = [np.count_nonzero(numbers <= bound) for bound in self._bounds]
        counts = np.diff([0, *within, len(values)])
        with self._lock:
            self._counts += counts
            self._sum += float(values.sum())
            self._recent.append((now := time.monotonic(), counts))
            while self._recent[0][0] < now - _LATELY:
                self._recent.popleft()

    def quantile(self, share: float) -> float:
        with self._lock:
            return self._quantile(self._counts, share)

    def lately(self, *shares: float) -> list[float]:
        """Observations a second, and these quantiles, over the last few seconds."""
        with self._lock:
            since = time.monotonic() - _LATELY
            counts = sum((some for at, some in self._recent if at > since), 0 * self._counts)
        return [counts.sum() / _LATELY, *(self._quantile(counts, share) for share in shares)]

    def _quantile(self, counts: Column, share: float) -> float:
        """Interpolated within its bucket, as Prometheus does it."""
        counts = counts.cumsum()
        return float(np.interp(share * counts[-1], [0, *counts[:-1]], [0, *self._bounds]))

    def family(self) -> Metric:
        with self._lock:
            counts, total = self._counts.cumsum().tolist(), self._sum
        buckets = list(zip([*map(str, self._bounds.tolist()), "+Inf"], counts, strict=True))
        return HistogramMetricFamily(self._name, self._text, buckets, total)
