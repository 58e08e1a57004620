"""Each format of workbook to sheets of cells."""
