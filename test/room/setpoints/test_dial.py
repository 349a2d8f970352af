import math

from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros.room.setpoints.dial import Dial, WrittenDial

FALLBACK = 20.0
halves = st.integers(30, 64).map(lambda k: k / 2)


def settled(position=22.0):
    dial = WrittenDial(hour=3600)
    assert not dial.turned(18.0, FALLBACK, 0)
    dial.wrote(position, 0)
    assert not dial.turned(position, FALLBACK, 1)
    return dial


def test_a_wall_dial_counts_when_it_moves_and_not_when_it_trembles_or_fails():
    dial = Dial()
    reports = [21, 21, 21.1, math.nan, 85, 21, 21.5]
    assert [dial.moved(each) for each in reports] == [1, 0, 0, 0, 0, 0, 1]


@settings(max_examples=400)
@given(
    st.lists(st.one_of(halves, st.sampled_from(["take", "lose", "report", "outage"])), max_size=40),
    st.sampled_from([lambda c: c, math.floor, math.ceil, lambda c: min(c, 28.0)]),
    halves,
)
def test_no_echo_passes_for_a_person_however_late_rounded_or_lost(events, takes, position):
    dial, queue, last, position = WrittenDial(hour=3600), [], None, takes(position)
    for now, event in enumerate(events):
        if event == "take" and queue:
            position = takes(queue.pop(0))
        elif event == "lose":
            queue = queue[1:]
        elif event == "outage" and last and not queue:
            queue += [FALLBACK, last]
        elif isinstance(event, float) and len(queue) < 4:
            dial.wrote(last := event, 20.0 * now)
            queue.append(event)
        assert not dial.turned(position, FALLBACK, 20.0 * now)


@settings(max_examples=200)
@given(
    st.lists(st.tuples(halves, st.integers(1, 40)), max_size=12),
    st.sampled_from([1, 4, 12, 30]),
    st.sampled_from([round, math.floor]),
    st.sampled_from([(1.8, 32), (1, 0)]),
)
def test_nor_does_one_in_whole_degrees_that_comes_after_later_writes(writes, late, rounds, unit):
    """A tick is five minutes."""
    (scale, zero), dial, shown, due, tick = unit, WrittenDial(hour=3600), 20.0, {}, 0
    for celsius, wait in [*writes, (21.0, 40)]:
        dial.wrote(celsius, 300 * tick)
        due[tick + late] = (rounds(scale * celsius + zero) - zero) / scale
        for tick in range(tick + 1, tick + wait + 1):  # noqa: B020
            shown = due.get(tick, shown)
            assert not dial.turned(shown, FALLBACK, 300 * tick)


def test_an_echo_that_takes_hours_is_one_still():
    dial = settled()
    dial.wrote(25.0, 1000)
    dial.wrote(17.0, 5000)
    assert not any(dial.turned(each, FALLBACK, 30_000) for each in (25.0, 17.0))
    assert dial.turned(25.0, FALLBACK, 40_000) == 8


def test_a_turn_is_a_change_by_that_much_and_so_is_each_further_click():
    dial = settled()
    reports = [22, 22.5, 22.5, 23, 23, 19]
    assert [dial.turned(each, FALLBACK, 1000) for each in reports] == [0, 0.5, 0, 0.5, 0, -4]


def test_a_turn_through_a_value_that_is_in_doubt_counts_whole():
    dial = settled(20.5)
    assert [dial.turned(each, FALLBACK, 1000) for each in (FALLBACK, 19.5)] == [0, -1]


def test_a_lost_write_that_the_gateway_echoed_is_no_turn_back():
    dial = settled()
    dial.wrote(22.5, 1000)
    assert not dial.turned(22.5, FALLBACK, 1001)
    assert not dial.turned(22.0, FALLBACK, 4600) and dial.awaited


def test_a_turn_away_from_a_write_that_is_on_its_way_counts():
    dial = settled()
    dial.wrote(25.0, 990)
    assert dial.turned(19.0, FALLBACK, 1000) == -3


def test_a_stale_report_just_after_an_echo_is_none_and_leaves_the_write_awaited():
    dial = settled()
    dial.wrote(25.0, 990)
    assert not dial.turned(25.0, FALLBACK, 1000) and not dial.awaited
    assert not dial.turned(22.0, FALLBACK, 1001) and dial.awaited
    assert not dial.turned(25.0, FALLBACK, 1002) and not dial.awaited
    assert dial.turned(22.0, FALLBACK, 9000) == -3


def test_what_an_earlier_run_has_sent_is_no_turn():
    dial = WrittenDial(hour=3600)
    assert not any(dial.turned(each, FALLBACK, 0) for each in (20.0, 26.0, 24.0))
