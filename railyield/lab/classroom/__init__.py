"""A class: many players, one day, and a teacher's leaderboard."""
