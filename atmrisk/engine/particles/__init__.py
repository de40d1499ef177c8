"""What the methods with particles share: populations, their moves and their levels."""
