"""Values that each hold for a span of time, and the series that the rooms are sent of them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netlqr_ros.units import DAY, HOUR

FOREVER = 4e9  # Unix seconds, in 2096: the end of a price that holds until further notice.
_KEPT = 4 * DAY  # Of the past. The rooms look no further back for a missing price.


class Span(NamedTuple):
    """A value from `start` to `end`, in Unix seconds. An `end` of NaN is one that is not given."""

    start: float
    end: float
    value: float


class Series(NamedTuple):
    """Unix seconds in order, and the value from each on. NaN is a missing one.

    The last holds for as long as the one before it.
    """

    times: list[float]
    values: list[float]

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Series":
        """Return the series of spans that start at different times, with NaN in their gaps.

        One with no end lasts until the next. Where two overlap, the one that starts later holds.
        """
        ordered = sorted(spans)
        ends = _implied_ends([span.start for span in ordered])
        starting = {
            span.start: span._replace(end=end) if math.isnan(span.end) else span
            for span, end in zip(ordered, ends, strict=True)
        }
        series, shown = cls([], []), None
        begun: list[Span] = []
        for time in sorted({*starting, *(span.end for span in starting.values())}):
            begun += [starting[time]] if time in starting else []
            while begun and begun[-1].end <= time:
                begun.pop()
            if (holding := begun[-1] if begun else None) is not shown:
                series.times.append(time)
                series.values.append(holding.value if holding else math.nan)
                shown = holding
        if len(series.times) > 2 and _implied_ends(series.times[-3:-1])[-1] == series.times[-1]:
            return cls(series.times[:-1], series.values[:-1])
        return series

    @property
    def spans(self) -> list[Span]:
        """Those that have a value."""
        spans = map(Span, self.times, _implied_ends(self.times), self.values)
        return [span for span in spans if not math.isnan(span.value)]


class Ledger:
    """Adds up the messages of one topic, which may each have one day."""

    def __init__(self) -> None:
        self._spans: list[Span] = []

    def add(self, news: Series, now: float) -> Series:
        """Take a series in place of what it overlaps. Return it with all that is still to come.

        So a room that starts later needs only the last message.
        """
        spans = news.spans
        first, last = spans[0].start, spans[-1].end
        since = min(first, now)
        old = [span for span in self._spans if span.end > since - _KEPT]
        before = [span._replace(end=min(span.end, first)) for span in old if span.start < first]
        after = [_rest(span, last) for span in old if span.end > last]
        self._spans = before + spans + after
        return Series.of(span for span in self._spans if span.end > since)


def _rest(span: Span, time: float) -> Span:
    """Return a span from `time` on. One that held until further notice has now had it."""
    if span.start >= time:
        return span
    return Span(time, span.end, math.nan if span.end == FOREVER else span.value)


def _implied_ends(starts: Sequence[float]) -> list[float]:
    if len(starts) < 2:
        return [start + HOUR for start in starts]
    return [*starts[1:], 2 * starts[-1] - starts[-2]]
