"""One module for each of a reviewer's questions. Each turns a result into blocks of a page."""
