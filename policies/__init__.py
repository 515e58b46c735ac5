"""The built-in policies, one a file, and the optimisers they share. Internal; import `railyield`."""
