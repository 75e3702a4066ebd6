"""The scenario: a file of settings for each section, and reading them from TOML."""
