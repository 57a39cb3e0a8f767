"""The semidefinite relaxation and its backends."""
