"""Files of the mean wind on pressure levels."""
