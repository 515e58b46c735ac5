"""Reading the tables that a scenario names: services, matrices, dates and prices."""
