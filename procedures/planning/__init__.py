"""From a plan to a checked job. Nothing here touches an instrument."""
