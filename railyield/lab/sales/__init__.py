"""My sales: a desk in the browser."""
