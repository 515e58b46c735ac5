"""The statistics of a live trial: who is treated, what the treatment earned, and what a trial can detect."""
