"""One module for each kind of result, which ends with its `SCHEMA`."""
