"""Economic model predictive control (MPC), distributed over the rooms."""
