"""The simulation engine: network, demand, selling and the SimPy clock. Internal; import `railyield`."""
