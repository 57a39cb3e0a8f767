"""The engine for any basis: its loop, its matrix, its factor, and their compiled passes."""
