"""Where the rounds run: in process, on GraphFrames, or on CSR blocks."""
