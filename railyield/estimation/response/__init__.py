"""How passengers respond to price."""
