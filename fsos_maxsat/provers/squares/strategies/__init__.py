"""The decisions that the ascent leaves to others: as the paper makes them, and adaptively."""
