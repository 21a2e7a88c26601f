"""A shorter way through numba's compiler.

numba optimises every helper and makes machine code of it, and does so again in each function that calls it, directly
or not. Here a subroutine is only translated, once for each list of argument types. A kernel links all that it reaches,
and LLVM optimises the whole once.

This module uses the internals that `internals.PIPELINE` lists.
"""

import functools
import gc
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import typeof, types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typed_passes import NopythonRewrites
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import lower_builtin

_ALLOCATING_PASSES = (InlineClosureLikes, NopythonRewrites)  # for comprehensions and array expressions


class _Library(codegen.JITCodeLibrary):
    """Code whose functions are not optimised one by one as they are added."""

    def add_llvm_module(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        self._final_module.link_in(ll_module)


class _SubroutineLibrary(_Library):
    """A subroutine's code, which is never linked or made into machine code on its own."""

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    """A kernel's code, with a private copy of each subroutine that it reaches."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        self._exported = {function.name for function in self._final_module.functions if not function.is_declaration}
        reached = list(dict.fromkeys(self._linking_libraries))
        for library in reached:
            if isinstance(library, _SubroutineLibrary):
                reached += [called for called in dict.fromkeys(library._linking_libraries) if called not in reached]
        self._linking_libraries = reached
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._exported:
                function.linkage = binding.Linkage.internal  # so that arguments which it does not use are dropped
        super()._optimize_final_module()


class KernelCompiler(compiler.CompilerBase):
    """numba's usual passes, with our libraries, and without the passes that only allocating code needs."""

    library_class: type = _KernelLibrary

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        """Compiling makes millions of objects and frees few, so looking for garbage would take a fifth of its time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        self.state.library = self.library_class(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if not self.state.flags.nrt:
            manager.passes = [step for step in manager.passes if step[0] not in _ALLOCATING_PASSES]
            manager.finalize()
        return [manager]


class _SubroutineCompiler(KernelCompiler):
    library_class = _SubroutineLibrary


def register_subroutine(function: Callable[..., Any], **options: Any) -> None:
    """Let kernels call a function. The options are those of `numba.njit`."""
    python_signature = inspect.signature(function)

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(
            *contexts, function, arguments, return_type=None, flags=flags, locals={}, pipeline_class=_SubroutineCompiler
        )

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            given = python_signature.bind(*args, **keywords).arguments
            parameters = python_signature.parameters
            kinds = [given[name] if name in given else typeof(parameters[name].default) for name in parameters]
            return compiled(tuple(map(types.unliteral, kinds))).signature.replace(pysig=python_signature)

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)
