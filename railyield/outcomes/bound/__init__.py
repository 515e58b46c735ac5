"""The most that any policy can earn on average."""
