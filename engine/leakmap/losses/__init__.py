"""The water balance, UARL and ILI. No files and no geometry."""
