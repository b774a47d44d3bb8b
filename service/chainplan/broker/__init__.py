"""JetStream as the only store: the event log, the chains, leases, records, and the embedded server."""
