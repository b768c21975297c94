"""Safe files, progress, threads and warm-up. No physics."""
