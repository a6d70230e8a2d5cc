"""Loss distributions. CONTRIBUTING.md maps the folders and follows a query through them."""

from exactrisk.models.core.planner import install
from exactrisk.models.routes.order import ROUTES
from exactrisk.stored import keep_old_paths

# Routes build new models, so they sit above the core. It is handed their list here, and imports none of them.
install(ROUTES)
keep_old_paths()
