"""Speed and memory against peers. Run `make bench`; docs/performance.md has the method."""
