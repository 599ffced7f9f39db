"""From raw readings to points and files. Nothing here touches an instrument."""
