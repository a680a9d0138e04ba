"""What a sweep can find beyond one flight of each cell. docs/safety.md describes each study."""
