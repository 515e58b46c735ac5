"""From sales to estimates and forecasts. It knows nothing of reports, and a policy may use it."""
