"""What people write and what they are told about it: units, clocks, checks, errors and remarks."""
