"""What the terminal shows, and what ``--json`` holds, of each kind of result."""
