"""All that only `contain` shows: its tables, figures and sections, and the files of its blocks."""
