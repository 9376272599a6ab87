"""Documents and figures: one document model, its renderers, and what goes into them."""
