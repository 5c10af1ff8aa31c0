"""matplotlib figures of plain tables. They lie below the models, which return them."""
