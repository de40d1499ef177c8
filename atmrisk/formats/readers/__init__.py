"""One reader for each traffic format that is not a plain table."""
