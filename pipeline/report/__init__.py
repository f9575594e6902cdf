"""The report: one HTML page, or a workbook."""
