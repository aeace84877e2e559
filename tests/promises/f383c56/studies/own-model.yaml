# The network is made up: two buses and a lossy line, for twelve hours.
name: own-model
network: {file: grid, transmission_losses: 2, extra_functionality: reserve.py}
solve: {gap: 0.001, resolution: hours}
