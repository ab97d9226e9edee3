"""What a finance team sends, books and pays from a result: notices, journals, payment files, a workbook."""
