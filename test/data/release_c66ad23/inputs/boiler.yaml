format: 1
period: 0.05
mode: learn
timezone: UTC
home_assistant: {<<: &broker {type: mqtt, host: 127.0.0.1, port: 18831}, topic: home, prefix: ha}
prices: {<<: *broker, topic: prices, field: today, time_field: from, value_field: total}
forecast: {<<: *broker, topic: weather, unit: F}
away:
  switch: {<<: *broker, topic: door, invert: true}
sources:
  boiler:
    actuator: {<<: *broker, topic: boiler/set}
    running: {<<: *broker, topic: boiler/flame}
rooms:
  Küche 2:
    neighbours: [hall]
    power: [0, 2000]
    dial: {<<: *broker, topic: wall, field: setpoint}
    sensors: {sofa: {<<: *broker, topic: sofa}, door: null}
    windows: {east: {<<: *broker, topic: east}}
    heaters:
      plug: {type: power, power: 500, actuator: {<<: *broker, topic: plug/set, unit: relay}}
      radiator: {type: valve, source: boiler, actuator: {<<: *broker, topic: valve/set}}
      bench:
        type: thermostat
        source: boiler
        sensor: {<<: *broker, topic: trv, field: local_temperature}
        dial: {<<: *broker, topic: trv, field: setpoint}
        position: {<<: *broker, topic: trv, field: position}
        actuator: {<<: *broker, topic: trv/set, field: setpoint}
  hall: {power: [0, 0]}
log: {year: 2025}
