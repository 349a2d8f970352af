# An office floor of twelve rooms that heat and cool, with a dead band that widens out of hours.
format: 1
period: 900
timezone: Europe/Madrid
grid:
  rows: 3
  columns: 4
  power: [-2500, 2500]
  setpoint: 17
  cooling_setpoint: 28
  schedule:
    - {days: weekdays, start: "08:00", end: "18:00", setpoint: 21, cooling_setpoint: 23}
plant:
  type: thermal
  use: office
  latitude: 40
  winter: 6
  summer: 26
  heater_lag: 600
  visits: 1
  overrides:
    # The two rooms in the middle have no window and lose little, so they need cooling in winter.
    r2c2: &inner {loss: 10, window_area: 0, occupied_gain: 900, steady_gain: 200}
    r2c3: *inner
