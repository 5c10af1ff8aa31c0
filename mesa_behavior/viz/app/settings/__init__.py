"""What a page lets its user set: controls, forms, uploads and links."""
