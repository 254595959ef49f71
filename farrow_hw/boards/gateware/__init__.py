"""The logic around a core on a board, free of any vendor's primitives."""
