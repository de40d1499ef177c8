"""A dataset in; figures and HTML out. Nothing here simulates."""
