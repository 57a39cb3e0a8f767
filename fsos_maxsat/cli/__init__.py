"""The command line: options, display and exit codes. No mathematics."""
