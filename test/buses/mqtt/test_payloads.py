import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netlqr_ros.buses.mqtt.point import Mqtt
from netlqr_ros.buses.session import PointError


def point(**settings):
    return Mqtt(host="broker", topic="t", **settings)


@pytest.mark.parametrize(
    ("payload", "settings", "switch", "raw"),
    [
        (b"21.5", {}, False, 21.5),
        (b'\xef\xbb\xbf "-2e1"\r\n\0', {}, False, -20),
        (b'{"AM2301":{"Temperature":19}}', {"field": "AM2301.Temperature"}, False, 19),
        (b'{"ENERGY":{"Power":[5,"7.5"]}}', {"field": "ENERGY.Power.1"}, False, 7.5),
        (b'{"1.5":{"t":3},"1":0}', {"field": "1.5.t"}, False, 3),
        (b'{"contact":false}', {"field": "contact"}, True, 0),
        (b"Open", {}, True, 1),
        (b"tilted", {"payload_on": "tilted"}, True, 1),
        (b"0", {"payload_on": "0", "payload_off": "1"}, True, 1),
    ],
)
def test_payloads_as_devices_send_them(payload, settings, switch, raw):
    assert point(**settings).decode(payload, switch, False).raw == raw


@pytest.mark.parametrize(
    ("payload", "field", "cause"),
    [
        (b"unavailable", None, "not a number"),
        (b"21,5", None, "not a number"),
        (b"", None, "empty"),
        (b'{"t":1}', None, 'needs a "field"'),
        (b'{"t":true}', "t", "not a number"),
        (b'{"t":null}', "t", "null"),
        (b'{"t":{"a":1}}', "t", "several values"),
        (b'{"Temperature":1}', "temperature", 'Did you mean "Temperature"'),
        pytest.param(b"[" * 100_000, "t", "not JSON", id="deep"),
        pytest.param(b"1" * 300_000, None, "over the limit", id="long"),
    ],
)
def test_what_is_no_reading_says_why(payload, field, cause):
    with pytest.raises(PointError, match=cause):
        point(field=field).decode(payload, False, False)


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary() | st.text('{}[]":,a1.e-N').map(str.encode), st.sampled_from([None, "a", "a.1"]))
def test_any_payload_is_a_number_or_a_point_error(payload, field):
    with contextlib.suppress(PointError):
        assert isinstance(point(field=field).decode(payload, False, False).raw, float)


@pytest.mark.parametrize(
    ("settings", "raw", "switch", "payload"),
    [
        ({}, 1200.0, False, "1200"),
        ({}, 0.0, False, "0"),
        ({"decimals": 0}, 100.0, False, "100"),
        ({"field": "valve.level"}, 12.5, False, '{"valve": {"level": 12.5}}'),
        ({}, 0, True, "OFF"),
        ({"field": "state"}, 1, True, '{"state": "ON"}'),
        ({"field": "on", "payload_on": "true"}, 1, True, '{"on": true}'),
    ],
)
def test_commands(settings, raw, switch, payload):
    assert point(**settings).encode(raw, switch) == payload
