"""The `chainplan` command. Modules that define commands import heavy ones inside the command, so help stays quick."""
