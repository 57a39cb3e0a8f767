"""Many files, on many processes or machines."""
