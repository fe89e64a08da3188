"""The certified diameter. Start at ``certified``, and read ``bounding`` for the method."""
