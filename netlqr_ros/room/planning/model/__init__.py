"""A room's grey-box (RC) model: its equations, its fit and its Kalman filter."""
