"""The engine of the byte and word models: contexts, a tree over them, and a mixer."""
