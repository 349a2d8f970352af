# A house behind an MQTT broker, with devices that speak as Zigbee2MQTT's do. To netlqr it is real
# hardware. examples/mqtt_house.py plays the broker and the devices: see docs/connections.md.
#
# That house lives a minute in each period. Timeouts and schedules keep to the real clock, so the
# times here are short and there is no schedule. A real house would have a period of 300 to 900.
format: 1
period: 0.25
outdoor:
  <<: &broker {type: mqtt, host: 127.0.0.1, port: 18830}
  topic: netlqr_house/garden_climate
  field: temperature
rooms:
  living room:
    neighbours: [kitchen, bedroom]
    setpoint: 21
    power: [0, 3000]
    safe_power: 300
    timeout: 5
    sensor:
      <<: &climate {<<: *broker, field: temperature, stamp_field: last_seen}
      topic: netlqr_house/living_room_climate
    actuator:
      <<: &valve {<<: *broker, field: position, unit: percent, decimals: 0}
      topic: netlqr_house/living_room_valve/set
  kitchen:
    setpoint: 20
    power: [0, 2000]
    safe_power: 100
    timeout: 5
    sensor: {<<: *climate, topic: netlqr_house/kitchen_climate}
    window: {<<: *broker, topic: netlqr_house/kitchen_window, field: contact, invert: true}
    actuator: {<<: *valve, topic: netlqr_house/kitchen_valve/set}
  bedroom:
    setpoint: 19
    power: [0, 1500]
    timeout: 5
    sensor: {<<: *climate, topic: netlqr_house/bedroom_climate}
    applied_power: {<<: *broker, topic: netlqr_house/bedroom_plug, field: power}
    actuator: {<<: *broker, topic: netlqr_house/bedroom_plug/set, field: state, unit: relay}
