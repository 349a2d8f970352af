# The paper's 5 by 5 building, learned from about a twentieth of the paper's samples.
format: 1
period: 900
kappa: 3
grid: {rows: 5, columns: 5, setpoint: 21}
plant: {type: paper}
learning:
  critic: lstdq
  actor: natural
  samples: 5500
  exploration: 10
