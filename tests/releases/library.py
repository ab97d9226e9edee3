"""The outline of what Python programs use: public names, the types that they hand out, and parameters."""

import ast
import dataclasses
import functools
import inspect
import pkgutil
import re
import sys
import typing
from enum import Enum

import setoff
from tests.releases.outline import REQUIRED, default, under

_PROTOCOLS = {f"__{name}__" for name in ("enter", "exit", "iter", "len", "getitem", "contains", "bytes")}


def public_names():
    """A type that is handed out but not exported is listed by its bare name, since its module may change."""
    public = {name: getattr(setoff, name) for name in setoff.__all__}
    exported, handed_out, outline = list(public.values()), [], {}
    for name, value in public.items():
        if not inspect.isclass(value):
            outline |= under(name, parameters(value), _gives(_returned(value), handed_out))
            continue
        bases = [
            f"is {base.__name__}"
            for base in value.__mro__[1:]
            if base in exported or (base.__module__ == "builtins" and issubclass(base, BaseException))
        ]
        made = under("()", parameters(value)) if _can_be_made(value, exported) else {}
        outline |= under(name, made | _members(value, handed_out), bases)
    types = {}
    for kind in handed_out:
        if kind not in exported:
            assert (kind.__name__,) not in types, f"two types are called {kind.__name__}"
            types |= under(kind.__name__, _members(kind, handed_out))
    return under("python", outline) | under("python types", types)


def internal_names(dotted):
    """What examples import from submodules. Running the examples checks the members that they use."""
    outline = {}
    for name in dotted:
        try:
            value = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        outline |= under(name, parameters(value) if callable(value) else {})
    return under("python in examples", outline)


def parameters(function, *, skip=0):
    outline = {}
    for position, one in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            outline |= {("*",): [f"at {position}"]} if one.kind == one.VAR_POSITIONAL else {("**",): []}
            continue
        traits = [] if one.kind == one.KEYWORD_ONLY else [f"at {position}"]
        traits += [] if one.kind == one.POSITIONAL_ONLY else ["named"]
        traits += [REQUIRED if one.default is one.empty else default(one.default)]
        outline[one.name,] = traits + [f"takes {choice}" for choice in _choices(one.annotation)]
    return outline


def _can_be_made(kind, exported):
    """A constructor that needs an internal value is itself internal."""
    needed = (one for one in inspect.signature(kind).parameters.values() if one.default is one.empty)
    return all(part in exported for one in needed for part in _ours(one.annotation, kind.__module__))


def _members(kind, handed_out):
    outline = {}
    for owner in reversed([base for base in kind.__mro__ if base.__module__.startswith("setoff.")]):
        fields = dict.fromkeys(_assigned(owner)) | inspect.get_annotations(owner)
        for name, annotation in fields.items():
            if not name.startswith("_"):
                outline[name,] = ["value", *_gives(_ours(annotation, owner.__module__), handed_out)]
        for name, member in vars(owner).items():
            if name in _PROTOCOLS:
                outline[name,] = []
            elif name.startswith("_") or name in fields or name == "model_config":
                continue
            elif isinstance(member, property | functools.cached_property):
                getter = member.fget if isinstance(member, property) else member.func
                outline[name,] = ["value", *_gives(_returned(getter), handed_out)]
            elif inspect.isroutine(member):
                if inspect.isfunction(member) and not member.__module__.startswith("setoff."):
                    continue
                method, plain = getattr(kind, name), inspect.isfunction(member)
                traits = ["method", *([] if plain else ["on the class"])]
                traits += _gives(_returned(method), handed_out)
                outline |= under(name, parameters(method, skip=int(plain)), traits)
            else:
                outline[name,] = ["value", *([f"is {member.value!r}"] if isinstance(member, Enum) else [])]
    if issubclass(kind, tuple):
        for position, name in enumerate(kind._fields):
            outline[name,].append(f"at {position} of {len(kind._fields)}")
    return outline


def _assigned(kind):
    """The attributes that a constructor sets."""
    constructor = vars(kind).get("__init__")
    if not inspect.isfunction(constructor) or dataclasses.is_dataclass(kind):
        return []
    nodes = ast.walk(ast.parse(f"class _:\n{inspect.getsource(constructor)}"))
    stored = (node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
    return [node.attr for node in stored if ast.unparse(node.value) == "self"]


def _gives(kinds, handed_out):
    kinds = list(dict.fromkeys(kinds))
    handed_out += (kind for kind in kinds if kind not in handed_out)
    return [f"gives {kind.__name__}" for kind in kinds]


def _returned(function):
    return _ours(inspect.signature(function).return_annotation, function.__module__)


def _ours(annotation, module):
    """The project's classes in an annotation that was written in `module`."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        named = (_look_up(word, module) for word in re.findall(r"\w+", annotation))
        return [kind for one in named for kind in _ours(one, module)]
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return []
    if origin:
        parts = parts[:1] if origin is typing.Annotated else (origin, *parts)
        return [kind for part in parts for kind in _ours(part, module)]
    return [annotation] if inspect.isclass(annotation) and annotation.__module__.startswith("setoff.") else []


def _look_up(word, module):
    """Also what the module imports only for the type checker."""
    if hasattr(sys.modules[module], word):
        return getattr(sys.modules[module], word)
    for node in ast.walk(ast.parse(inspect.getsource(sys.modules[module]))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("setoff."):
            for alias in node.names:
                if (alias.asname or alias.name) == word:
                    return pkgutil.resolve_name(f"{node.module}:{alias.name}")
    return None


def _choices(annotation):
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return parts
    return [choice for part in parts for choice in _choices(part)]
