"""What the optimising policies and the bound solve: the fluid problem, LPs and DPs."""
