"""Files to checked tables in SI units. Every quirk of a file ends here."""
