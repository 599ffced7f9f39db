"""From a device in its fixture to the device alone, by the standards' files."""
