"""From a floating-point solution to an exact certificate, and the file's writer."""
