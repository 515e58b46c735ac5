"""Sales on the SimPy clock: one sale, replications of it, and a season of departures."""
