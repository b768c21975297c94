"""`python -m chainkit`, the same as the `chainkit` command."""

from chainkit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
