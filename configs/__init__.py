"""Example bench, device and plan files. ``simalyzer init`` copies them."""
