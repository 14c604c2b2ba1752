"""Speed, memory and success rates, each beside a peer or a baseline. See docs/benchmarks.md."""
