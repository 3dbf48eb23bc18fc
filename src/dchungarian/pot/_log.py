"""The logger that tells, at DEBUG level, which path each call took."""

import logging

logger = logging.getLogger("dchungarian.pot")
