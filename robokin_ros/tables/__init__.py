"""Read text files and workbooks as tables with titled columns, for DH tables and logs alike."""
