"""The command line: each command parses a request, calls, and prints."""
