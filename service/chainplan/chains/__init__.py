"""A live chain as pure steps from one state to the next: no I/O, no clock, no protobuf."""
