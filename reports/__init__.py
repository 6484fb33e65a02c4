"""The status page and the reports that share its parts."""
