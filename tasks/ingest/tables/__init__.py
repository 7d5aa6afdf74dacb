"""Any table, from delimited text, a workbook or Parquet, as checked columns."""
