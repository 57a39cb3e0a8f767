"""The reader of each file format. `problems/reading.py` chooses among them."""
