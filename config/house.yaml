# A small house that only heats, with slow radiators and a night setback.
format: 1
period: 900
timezone: Europe/Stockholm
rooms:
  living room:
    neighbours: [kitchen, hall, bedroom]
    position: [0, 0]
    power: [0, 3500]
    setpoint: 18
    schedule: &days
      - {days: weekdays, start: "06:30", end: "22:30", setpoint: 21}
      - {days: weekends, start: "08:00", end: "23:00", setpoint: 21}
  kitchen:
    neighbours: [hall]
    position: [1, 0]
    power: [0, 2000]
    setpoint: 18
    schedule: *days
  hall:
    neighbours: [bedroom, bathroom, study]
    position: [1, 1]
    power: [0, 1000]
    setpoint: 18
  bedroom:
    position: [0, 1]
    power: [0, 1500]
    setpoint: 17
    schedule:
      - {start: "06:30", end: "22:30", setpoint: 19}
  bathroom:
    position: [1, 2]
    power: [0, 800]
    setpoint: 19
    schedule:
      - {start: "06:30", end: "08:30", setpoint: 22}
      - {start: "20:00", end: "22:30", setpoint: 22}
  study:
    position: [2, 1]
    power: [0, 1200]
    setpoint: 17
    schedule:
      - {days: weekdays, start: "08:00", end: "17:00", setpoint: 21}
plant:
  type: thermal
  use: home
  latitude: 59
  winter: -2
  summer: 18
  heater_lag: 1200
  visits: 1
  overrides:
    living room: {window_area: 2, facing: 200}
    bathroom: {loss: 10, window_area: 0}
