"""Files that hold any graph: what graph libraries, editors and lab tools write."""
