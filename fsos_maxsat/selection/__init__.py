"""Which characters and which local terms to use."""
