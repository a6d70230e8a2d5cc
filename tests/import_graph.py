"""Who imports whom in a package, read from its source: at the top, in functions and under TYPE_CHECKING alike."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

# With these a module can be reached through a string, which no reading of the source can follow.
LOADERS = {"import_module", "__import__", "run_module", "resolve_name", "spec_from_file_location"}


def lineage(name):
    """The folders above a module, from the outermost, and then the module."""
    parts = name.split(".")
    return [".".join(parts[:length]) for length in range(1, len(parts) + 1)]


class Package:
    """`lazy` is the module from which the package takes, at first use, the names that it does not define."""

    def __init__(self, folder, lazy=None):
        self.name, self.lazy = folder.name, lazy
        self.trees, self.folder_of = {}, {}
        for path in sorted(folder.rglob("*.py")):
            parts = path.relative_to(folder.parent).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            self.trees[module] = ast.parse(path.read_text(encoding="utf-8"))
            self.folder_of[module] = ".".join(parts[:-1])

    def _defines(self, name):
        for node in self.trees[self.name].body:
            targets = [target.id for target in getattr(node, "targets", []) if isinstance(target, ast.Name)]
            if name in (getattr(node, "name", None), *targets):
                return True
        return False

    def _source(self, module, name):
        """The module that `from module import name` asks for."""
        if f"{module}.{name}" in self.trees:
            return f"{module}.{name}"
        if module == self.name and self.lazy and not self._defines(name):
            return self.lazy
        return module

    def _named_in(self, module):
        for node in ast.walk(self.trees[module]):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    # The bare package gives access to all of its names.
                    yield self._source(self.name, "*") if alias.name == self.name else alias.name
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), self.folder_of[module])
                yield from (self._source(origin, alias.name) for alias in node.names)

    def graph(self):
        """What each module imports. That takes in the `__init__` of each folder on the way, except its own folders."""
        graph = {}
        for module in self.trees:
            named = {name for name in self._named_in(module) if lineage(name)[0] == self.name}
            on_the_way = {folder for name in named for folder in lineage(name)} - set(lineage(module))
            graph[module] = (named | on_the_way) - {module}
        return graph

    def loading_by_name(self):
        """The modules that could import something that `graph` does not show."""

        def is_loader(node):
            return any(getattr(node, field, None) in LOADERS for field in ("id", "attr", "name"))

        return {module for module, tree in self.trees.items() if any(map(is_loader, ast.walk(tree)))}


def find_circle(graph):
    """Modules of which each imports the next, and the last is the first; or None."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return None


def upward_imports(graph, layers):
    """`layers` lists groups of modules and folders from the lowest up. The longest name that fits a module counts."""
    heights = {name: height for height, names in enumerate(layers) for name in names}

    def height(module):
        package, *rest = lineage(module)
        # The package's own entry stands for its `__init__` alone, so that a new folder must be given a place.
        places = [name for name in rest or [package] if name in heights]
        if not places:
            raise LookupError(f"{module} has no place in the layers")
        return heights[places[-1]]

    own = {module: height(module) for module in graph}
    return sorted(
        (module, other) for module in graph for other in graph[module] if height(other) > own[module]
    )
