"""The air that flights move through, and what their types can do in it."""
