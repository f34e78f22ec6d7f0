"""Import a user's own function as Python would from its folder, and apart from all others.

Two methods may each have a `utils.py`, but a process has only one `sys.modules`. So a function's
own modules are put there only while it runs. They have their real names then, which relative
imports and process pools need. The standard library always comes before the user's folders.
"""

import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from pkgutil import iter_modules, resolve_name
from types import CodeType, ModuleType
from typing import Any

from .own_code import import_root, is_installed

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).parent


@contextmanager
def own_function(name: str) -> Iterator[Callable[..., Any]]:
    """Yield the function "file.py:name" or "module:name", with its own modules in place.

    Raises `ValueError` with the reason if it cannot be loaded. It is imported once in a process,
    unless `forget_own_modules` is called.
    """
    source, _, attribute = name.rpartition(":")
    file = Path(source).resolve() if source.endswith(".py") else None
    with _modules_of(source, Path.cwd(), file).in_place(), chdir(Path.cwd()):
        try:
            function = getattr(_import_file(file), attribute) if file else resolve_name(name)
        except (Exception, SystemExit) as error:
            raise ValueError(f"cannot load {name}: {type(error).__name__}: {error}") from error
        yield function


def forget_own_modules() -> None:
    """Have each function imported again, from its files as they are then."""
    _modules_of.cache_clear()
    _module_name.cache_clear()


@dataclass
class _OwnModules:
    """The `folders` that one function imports from, and the modules that it has `loaded` there.

    `names` are those of the top-level modules that lie in these folders. `path` is `sys.path` as
    the function last left it, since it may add folders of its own.
    """

    folders: list[str]
    names: set[str]
    loaded: dict[str, ModuleType] = field(default_factory=dict)
    path: list[str] = field(default_factory=list)

    @contextmanager
    def in_place(self) -> Iterator[None]:
        path, hidden = sys.path[:], self._take_out(self.names)
        standard = [each for each in path if _is_standard(Path(each))]
        sys.path[:] = self.path or [*standard, *self.folders, *path]
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _SourceFinder)
        before = set(sys.modules)
        sys.modules.update(self.loaded)
        try:
            yield
        finally:
            self.path = sys.path[:]
            added = (Path(each).resolve() for each in set(self.path) - {*path, *self.folders})
            self.folders = list({*self.folders, *(str(f) for f in added if not is_installed(f))})
            # A folder without `__init__.py` is known to be the user's only once it is imported.
            self.names |= set(filter(self._lies_here, sys.modules.keys() - before))
            self.loaded = self._take_out(self.names)
            sys.modules.update(hidden)
            sys.meta_path.remove(_SourceFinder)
            sys.path[:] = path

    def _lies_here(self, name: str) -> bool:
        module = sys.modules[name]
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        return "." not in name and any(
            str(Path(each).resolve().parent) in self.folders for each in places if each
        )

    @staticmethod
    def _take_out(names: set[str]) -> dict[str, ModuleType]:
        """Remove these top-level modules and their submodules from `sys.modules`."""
        if not (present := names & sys.modules.keys()):
            return {}
        chosen = [name for name in sys.modules if name.partition(".")[0] in present]
        return {name: sys.modules.pop(name) for name in chosen}


@cache
def _modules_of(source: str, working_folder: Path, file: Path | None) -> _OwnModules:
    invalidate_caches()
    places = [file.parent, import_root(file), working_folder] if file else [working_folder]
    folders = [str(each) for each in dict.fromkeys(places) if not is_installed(each)]
    names = {found.name for found in iter_modules(folders)}
    return _OwnModules(folders, names - sys.stdlib_module_names - {"sparsephase"})


@cache
def _module_name(file: Path) -> str:
    parts = file.relative_to(import_root(file)).with_suffix("").parts
    if parts[0] in sys.stdlib_module_names or "." in "".join(parts):  # `import` would not find it
        return "own_" + file.stem.replace(".", "_")
    return ".".join(parts)


def _import_file(file: Path) -> ModuleType:
    name = _module_name(file)
    if name in sys.modules or "." in name:
        return import_module(name)
    spec = spec_from_loader(name, _SourceLoader(name, str(file)))
    assert spec and spec.loader
    sys.modules[name] = module = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _is_standard(path: Path) -> bool:
    return path.is_relative_to(_STANDARD_LIBRARY) and not is_installed(path)


class _SourceLoader(SourceFileLoader):
    """Compiles the source each time. A cached copy survives an edit within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _SourceFinder:
    """Finds modules as Python does, and has the user's loaded by `_SourceLoader`."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            origin = Path(spec.origin)
            if not (is_installed(origin) or _is_standard(origin)):
                spec.loader = _SourceLoader(name, spec.origin)
        return spec
