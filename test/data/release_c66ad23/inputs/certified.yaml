format: 1
kappa: 2
grid: {rows: 2, columns: 2}
plant: {type: paper}
learning: {critic: model, samples: 200, iterations: 2, rounds: 2, hold: 20, guard: true, certify: true}
