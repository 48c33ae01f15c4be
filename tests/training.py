from contextlib import contextmanager
from unittest.mock import patch

from surrogate.settings import Settings

EPOCHS = 3


@contextmanager
def training_briefly():
    """Cut every network's training short, for tests that assert nothing about its accuracy."""
    check = Settings.__post_init__

    def shortened(settings):
        check(settings)
        object.__setattr__(settings, "max_epochs", min(settings.max_epochs, EPOCHS))

    with patch.object(Settings, "__post_init__", shortened):
        yield
