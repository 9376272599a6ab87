"""Documents and figures: one document model, its renderers, and what goes into them."""

from ..moved import restore_old_homes

restore_old_homes()
