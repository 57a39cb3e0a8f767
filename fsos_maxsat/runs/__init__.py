"""One file, from its path to a result: the limits, the reports and the stages."""
