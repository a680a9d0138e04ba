"""A package, or the `tests` that PanelAero installs would be found in its place."""
