"""Lets `python -m chainplan` stand in for the `chainplan` command."""

from chainplan.cli.main import main

if __name__ == "__main__":
    main()
