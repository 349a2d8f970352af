# The paper's simulation with its own settings. docs/theory/paper.md explains time_step and sigma_w.
format: 1
period: 900
kappa: 3
grid: {rows: 5, columns: 5, setpoint: 21}
plant:
  type: paper
  capacitance: 200
  capacitance_spread: 20
  resistance: 0.5
  state_cost: 5
  initial_gain: -3
  time_step: 15
  sigma_w: 1
learning:
  critic: lstdq
  actor: gradient
  samples: 100000
  exploration: 10
  step_size: 0.005
  actor_samples: 10000
  iterations: 300
