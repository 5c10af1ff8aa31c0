"""The one table reader: text, workbooks, Parquet and data frames as columns of text cells."""
