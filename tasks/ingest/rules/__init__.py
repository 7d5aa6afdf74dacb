"""Rules files and presets."""
