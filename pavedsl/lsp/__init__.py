"""The language server. It never loads JAX."""
