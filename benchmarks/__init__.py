"""Each module with a `main` runs as `python -m benchmarks.NAME [--quick]` and fills a table of docs/benchmarks.md."""
