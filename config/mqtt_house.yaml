# A house behind an MQTT broker, with devices that speak as Zigbee2MQTT's do. To netlqr it is real
# hardware. examples/mqtt_house.py plays the broker and devices: docs/tutorials/your-own-house.md.
#
# That house lives a minute in each period. Timeouts, schedules and the boiler keep to the real
# clock, so the times here are short and there is no schedule. A real house would have a period of
# 300 to 900. Before you copy a heater for a real device, see docs/how-to/connect-heaters.md.
format: 1
period: 0.25
home_assistant: &broker {type: mqtt, host: 127.0.0.1, port: 18830}
outdoor: {<<: *broker, topic: netlqr_house/garden_climate, field: temperature}
away:
  setpoint: 14
  switch: {<<: *broker, topic: netlqr_house/door_switch, field: state}
sources:
  boiler:
    min_on: 2.5
    min_off: 2.5
    delay: 0.25
    actuator: {<<: *broker, topic: netlqr_house/boiler/set, field: state}
rooms:
  living room:
    neighbours: [kitchen, bedroom]
    setpoint: 21
    power: [0, 3000]
    safe_power: 300
    timeout: 5
    source: boiler
    sensors:
      sofa:
        <<: &climate {<<: *broker, field: temperature, stamp_field: last_seen}
        topic: netlqr_house/living_room_climate
      shelf: {<<: *climate, topic: netlqr_house/living_room_shelf}
    heaters:
      radiator:    # as a Eurotronic SPZB0001 with trv_mode 1, whose valve_position runs to 255
        type: valve
        min_opening: 20
        actuator:
          <<: *broker
          topic: netlqr_house/living_room_valve/set
          field: valve_position
          scale: 0.392
          decimals: 0
  kitchen:
    setpoint: 20
    power: [0, 2000]
    timeout: 5
    source: boiler
    sensor: {<<: *climate, topic: netlqr_house/kitchen_climate}
    window: {<<: *broker, topic: netlqr_house/kitchen_window, field: contact, invert: true}
    heaters:
      radiator:    # as a Tuya TS0601_thermostat with system_mode auto; heat would force it open
        type: thermostat
        sensor: {<<: *broker, topic: netlqr_house/kitchen_trv, field: local_temperature}
        dial: {<<: *broker, topic: netlqr_house/kitchen_trv, field: current_heating_setpoint}
        position: {<<: *broker, topic: netlqr_house/kitchen_trv, field: position}
        actuator: {<<: *broker, topic: netlqr_house/kitchen_trv/set, field: current_heating_setpoint}
  bedroom:
    setpoint: 19
    power: [0, 1500]
    timeout: 5
    sensor: {<<: *climate, topic: netlqr_house/bedroom_climate}
    applied_power: {<<: *broker, topic: netlqr_house/bedroom_plug, field: power}
    actuator: {<<: *broker, topic: netlqr_house/bedroom_plug/set, field: state, unit: relay}
  hall:
    neighbours: [living room, bedroom]
    power: [0, 0]
    timeout: 5
    sensor: {<<: *climate, topic: netlqr_house/hall_climate}
