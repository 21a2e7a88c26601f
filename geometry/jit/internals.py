"""The list of what we use of numba beyond its public interface, and the check that it is still there.

Each of three features has its own list, and is given up alone if numba lacks a part of it. An entry names an object of
numba's, and the words that its code must hold: the parameters that we pass, the attributes that we read, and the
methods that we override and that it has to call.
"""

import functools
import inspect
import pkgutil
from collections.abc import Iterator
from typing import Any, NamedTuple

import numba


class Feature(NamedTuple):
    """Something that needs numba's internals."""

    loss: str  # what the user notices without it
    needs: tuple[tuple[str, str], ...]  # each a path in `numba.core`, and its words


PIPELINE = Feature(
    "kernels compile and run more slowly",
    (
        ("codegen:JITCodeLibrary.__init__", "_linking_libraries _final_module"),
        ("codegen:JITCodeLibrary.add_ir_module", "add_llvm_module"),
        ("codegen:JITCodeLibrary.add_llvm_module", "_final_module"),
        ("codegen:JITCodeLibrary.enable_object_caching", ""),
        ("codegen:JITCodeLibrary._ensure_finalized", "_finalized finalize"),
        ("codegen:JITCodeLibrary._optimize_functions", "_codegen _data_layout"),
        ("codegen:JITCodeLibrary.finalize", "_linking_libraries _optimize_final_module"),
        ("codegen:JITCodeLibrary._optimize_final_module", "_final_module"),
        ("compiler:CompilerBase.__init__", "state library targetctx flags func_id"),
        ("compiler:CompilerBase.compile_extra", "func"),
        ("compiler:CompilerBase._compile_core", "define_pipelines"),
        ("compiler:DefaultPassBuilder.define_nopython_pipeline", "state"),
        ("compiler:DefaultPassBuilder.define_untyped_pipeline", "InlineClosureLikes"),
        ("compiler:DefaultPassBuilder.define_typed_pipeline", "NopythonRewrites"),
        (
            "compiler:compile_extra",
            "typingctx targetctx func args return_type flags locals pipeline_class compile_extra",
        ),
        ("compiler:CompileResult.fndesc", ""),
        ("compiler:CompileResult.library", ""),
        ("compiler:CompileResult.signature", ""),
        *((f"compiler:Flags.{flag}", "") for flag in ("nrt", "no_compile", "no_cpython_wrapper", "no_cfunc_wrapper")),
        ("compiler_machinery:PassManager.__init__", "passes"),
        ("compiler_machinery:PassManager.finalize", ""),
        ("untyped_passes:InlineClosureLikes", ""),
        ("typed_passes:NopythonRewrites", ""),
        ("bytecode:FunctionIdentity.from_function", "func_qualname"),
        ("base:BaseContext.add_linking_libs", ""),
        ("base:BaseContext.call_internal", "builder fndesc sig args"),
        ("cpu:CPUContext.codegen", ""),
        ("cpu:CPUTargetOptions._nrt", ""),
        ("cpu:CPUTargetOptions.no_cfunc_wrapper", ""),
        ("cpu:CPUTargetOptions.parse_as_flags", "flags options"),
        ("registry:cpu_target.options", ""),
        ("registry:CPUTarget.typing_context", ""),
        ("registry:CPUTarget.target_context", ""),
        ("typing.templates:AbstractTemplate.apply", "generic"),
        ("typing.templates:Signature.replace", "pysig"),
        ("typing.templates:infer_global", ""),
    ),
)
CACHE = Feature(
    "every run compiles its kernels again",
    (
        ("dispatcher:Dispatcher.compile", "_cache load_overload save_overload"),
        ("caching:NullCache", ""),
        ("bytecode:FunctionIdentity._unique_ids", ""),
        ("bytecode:FunctionIdentity.from_function", "_unique_ids"),
        ("funcdesc:FunctionDescriptor.mangled_name", ""),
        ("compiler:CompileResult._reduce", "library fndesc"),
        ("compiler:CompileResult._rebuild", "target_context codegen"),
        ("compiler:CompileResult.codegen", ""),
        ("codegen:CodeLibrary.has_dynamic_globals", ""),
        ("codegen:JITCPUCodegen.magic_tuple", ""),
        ("runtime:rtsys.initialize", "ctx"),
        ("serialize:dumps", ""),
    ),
)
EVENTS = Feature(
    "the time spent compiling counts as solving time",
    (
        ("event:register", "kind listener"),
        ("event:Listener.notify", "on_start on_end"),
        ("event:Event.data", ""),
        ("dispatcher:Dispatcher.compile", "numba:compile numba:compiler_lock dispatcher"),
    ),
)


def can_use(feature: Feature) -> bool:
    """Without the JIT no feature is of use, and numba's internals are not even looked at."""
    return not numba.config.DISABLE_JIT and not missing(feature)


def complaint() -> str:
    """What to tell the user, or nothing if all is as expected."""
    lost = [] if numba.config.DISABLE_JIT else [feature for feature in (PIPELINE, CACHE, EVENTS) if missing(feature)]
    if not lost:
        return ""
    losses = ", and ".join(feature.loss for feature in lost)
    return (
        f"numba {numba.__version__} lacks {missing(lost[0])}, so {losses}. Results are not affected. "
        "Install a version of numba that steiner-bnb asks for; `pip check` names them."
    )


@functools.cache
def missing(feature: Feature) -> str:
    """The first of the feature's needs that numba does not meet, or nothing."""
    for path, words in feature.needs:
        name = f"numba.core.{path}"
        try:
            found = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return name
        if absent := set(words.split()).difference(_words_in(found)):
            return f"{min(absent)} in {name}"
    return ""


def _words_in(function: Any) -> Iterator[object]:
    """The names and constants in a function's code."""
    if code := getattr(inspect.unwrap(function), "__code__", None):
        yield from code.co_names + code.co_varnames + code.co_cellvars
        for constant in code.co_consts:
            yield from constant if isinstance(constant, tuple) else [constant]
