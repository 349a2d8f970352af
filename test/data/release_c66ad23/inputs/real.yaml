format: 1
period: 0.05
mode: learn
timezone: UTC
away: {setpoint: 14}
sources:
  boiler: {threshold: 50, min_on: 0.5, min_off: 0.2, delay: 0}
rooms:
  Küche 2:
    neighbours: [hall, store]
    power: [0, 2000]
    source: boiler
    sensors: [sofa, door]
    windows: [east]
    heaters:
      radiator: {type: valve, min_opening: 20, power: 1500}
      bench: {type: thermostat, range: [6, 28], step: 0.1, band: 1.5, max_writes: 48}
  hall: {setpoint: 19, power: [0, 1500], source: boiler}
  store: {power: [0, 0]}
