"""Generated from protos/chainplan/v1 by `make protos`. Do not edit."""
