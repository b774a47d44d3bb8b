"""Protobuf, JSON, spreadsheets and B2MML, to and from the model."""
