"""Problems that a caller holds in Python, read by their attributes, with no library imported."""
