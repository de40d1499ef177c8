"""What every kernel builds on: the compiler, records, random numbers and plane geometry."""
