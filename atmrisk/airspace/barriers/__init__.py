"""What acts on a conflict: a controller, detect-and-avoid and TCAS."""
