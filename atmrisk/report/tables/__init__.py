"""The tables of each kind of result, as text. The terminal and the page show the same ones."""
