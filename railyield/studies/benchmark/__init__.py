"""`benchmark`: a policy on a standard set of cases."""
