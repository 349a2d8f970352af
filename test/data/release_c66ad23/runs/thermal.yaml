format: 1
period: 1800.0
effort: 0.1
planner: true
power_limit: 2600.0
timezone: Europe/Stockholm
seed: 0
rooms:
  Küche 2:
    setpoint: 19.0
    cooling_setpoint: 25.0
    schedule:
    - days: [daily]
      start: 06:30
      end: '22:00'
      setpoint: 21.0
    power: [-1000.0, 2000.0]
    comfort_band: 1.5
    minimum: 8.0
    ceiling: 23.0
    precool: 22.0
    neighbours: [hall]
    source: []
  hall:
    setpoint: 21.0
    schedule: []
    power: [0.0, 1500.0]
    comfort_band: 1.5
    min_move: 100.0
    neighbours: []
    source: []
away:
  setpoint: 15.0
  cooling_setpoint: 28.0
  spans:
  - {start: '2019-02-06 08:00', end: '2019-02-07 18:00'}
tariff:
  price: 0.12
  schedule:
  - days: [weekdays]
    start: '16:00'
    end: '20:00'
    price: 0.45
plant:
  type: thermal
  days: 5.0
  start: '2019-02-04'
  heater_lag: 0.0
  sensor_noise: 0.05
  sensor_resolution: 0.1
  weekly_occupancy: true
  visits: 0.0
  winter: 0.0
  summer: 20.0
  latitude: 50.0
  use: home
  emitter: radiator
  overrides:
    Küche 2: {emitter: air}
    hall: {ground_loss: 5.0, emitter: slab, emitter_lag: 12000.0}
learning: {critic: model, actor: natural, samples: 5000, exploration: 10.0, step_size: 0.005,
  actor_samples: 10000, rounds: 1, certify: false, hold: 0}
log:
  ignore: []
