# Frequency control of a made-up grid of 30 buses, two states each. examples/power_grid.py builds it.
format: 1
period: 0.2
kappa: 3
plant: {type: linear, file: power_grid.npz}
learning:
  critic: model  # lstdq works with these samples too
  actor: natural
  samples: 5000
  exploration: 0.3
