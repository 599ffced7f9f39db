"""Work on files alone: de-embedding, matching and converters."""
