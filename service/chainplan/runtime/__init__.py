"""The running service: follows the event log, re-plans chains and commits their revisions."""
