"""Files to exact objectives and hard constraints."""
