# Six carts on springs, shaken by random forces. Each cart's force acts 0.2 s late. By then its
# neighbours have pulled it elsewhere, so an agent does far better if it hears them.
format: 1
period: 0.05
kappa: 2
learning: {samples: 1500}
plant:
  type: mujoco
  model: carts.xml
  disturbance: 0.6           # N
  position_noise: 0.0005     # m
  velocity_noise: 0.01       # m/s
  delay: 0.2
  loss: 0.01
agents:
  cart0: &cart
    joints: [cart0]
    S: [2500, 25]            # 2 cm, or 0.2 m/s, cost as much as 1 N
    R: 1
    K0: 0                    # The carts are stable with no control.
    limits: [-2, 2]
    exploration: 0.4
  cart1: {<<: *cart, joints: [cart1], neighbours: [cart0]}
  cart2: {<<: *cart, joints: [cart2], neighbours: [cart1]}
  cart3: {<<: *cart, joints: [cart3], neighbours: [cart2]}
  cart4: {<<: *cart, joints: [cart4], neighbours: [cart3]}
  cart5: {<<: *cart, joints: [cart5], neighbours: [cart4]}
