"""The building file, read into frozen settings."""
