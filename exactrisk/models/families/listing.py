"""The exported families by name, for code that must cover them all."""

from exactrisk.models.core.model import Model
from exactrisk.models.families import exported

FAMILIES: dict[str, type[Model]] = {
    name: family for name, family in vars(exported).items() if not name.startswith("_")
}
