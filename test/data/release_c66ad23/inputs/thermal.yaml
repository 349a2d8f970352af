format: 1
period: 1800
timezone: Europe/Stockholm
planner: true
power_limit: 2600
tariff:
  price: 0.12
  schedule: [{days: weekdays, start: "16:00", end: "20:00", price: 0.45}]
away:
  setpoint: 15
  cooling_setpoint: 28
  spans: [{start: 2019-02-06 08:00, end: 2019-02-07 18:00}]
rooms:
  Küche 2:
    neighbours: [hall]
    power: [-1000, 2000]
    setpoint: 19
    cooling_setpoint: 25
    ceiling: 23
    precool: 22
    minimum: 8
    schedule: [{start: "06:30", end: "22:00", setpoint: 21}]
  hall: {power: [0, 1500], min_move: 100}
plant:
  type: thermal
  days: 5
  start: 2019-02-04
  use: home
  emitter: radiator
  overrides:
    Küche 2: {emitter: air}
    hall: {emitter: slab, emitter_lag: 12000, ground_loss: 5}
