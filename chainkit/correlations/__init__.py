"""Two-point functions and real spaces as numbers. Nothing here knows the user's classes."""
