"""What one experiment holds fixed: the network, its demand, the rules of the sale and the shocks."""
