"""Reading and writing text: quantities, TOML and JSON, tables, Touchstone and MDIF."""
