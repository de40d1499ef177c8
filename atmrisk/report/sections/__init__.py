"""Each module here answers one of a reviewer's questions about a result, in blocks of a page."""
