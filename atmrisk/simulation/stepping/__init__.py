"""The errors as a Markov process, for the methods that move particles."""
