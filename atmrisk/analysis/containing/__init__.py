"""The volume around one flight's plan: its buffers, the blocks that hold it, and what they meet."""
