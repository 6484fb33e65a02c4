"""What all readers share: text, tables, numbers, XML and JSON values."""
