"""The whole product's settings: loading, checking and writing them out."""
