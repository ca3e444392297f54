"""Where speech, voices and checkpoints are kept between runs."""

import platformdirs

CACHE = platformdirs.user_cache_path("listener-training")
