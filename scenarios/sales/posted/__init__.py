"""The price that was posted, from the many that passengers paid."""
