"""EPANET 2.2, which wntr ships, with the calling convention of epanet-plus.

It runs the files that 2.3 no longer accepts, such as those with EPANET 1 pump lines. It is slower: it has no call that
returns all nodes' values at once.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from leakmap.inputs.model.without_plots import import_wntr

_INT, _LONG, _DOUBLE, _TEXT = ctypes.c_int, ctypes.c_long, ctypes.c_double, ctypes.c_char * 256
_OUTPUTS: dict[str, list[Any]] = {
    **{f"EN_get{name}": [_INT] for name in ("count", "flowunits", "nodetype", "linktype", "linkindex", "vertexcount")},
    **{name: [_LONG] for name in ("EN_gettimeparam", "EN_runH", "EN_nextH")},
    **{name: [_DOUBLE] for name in ("EN_getnodevalue", "EN_getlinkvalue", "EN_getbasedemand")},
    **{name: [_DOUBLE, _DOUBLE] for name in ("EN_getcoord", "EN_getvertex")},
    **{name: [_TEXT] for name in ("EN_getnodeid", "EN_getlinkid")},
    "EN_getlinknodes": [_INT, _INT],
    "EN_getnumdemands": [_INT],
    "EN_getversion": [_INT],
}


class Epanet22:
    def __init__(self) -> None:
        self._library = import_wntr().epanet.toolkit.ENepanet(version=2.2).ENlib

    def __getattr__(self, name: str) -> Callable[..., tuple[Any, ...]]:
        function = getattr(self._library, name)

        def call(*arguments: Any) -> tuple[Any, ...]:
            outputs = [kind() for kind in _OUTPUTS.get(name, ())]
            code = function(*map(_to_c, arguments), *map(ctypes.byref, outputs))
            return code, *(out.value.decode() if isinstance(out.value, bytes) else out.value for out in outputs)

        setattr(self, name, call)
        return call

    def EN_createproject(self) -> tuple[int, ctypes.c_void_p]:
        handle = ctypes.c_void_p()
        return self._library.EN_createproject(ctypes.byref(handle)), handle

    def ENgetversion(self) -> tuple[Any, ...]:
        return self.EN_getversion()

    def EN_getnodevalues(self, handle: Any, code: int) -> tuple[int, list[float]]:
        return 0, [self.EN_getnodevalue(handle, i + 1, code)[1] for i in range(self.EN_getcount(handle, 0)[1])]

    def EN_getlinkvalues(self, handle: Any, code: int) -> tuple[int, list[float]]:
        return 0, [self.EN_getlinkvalue(handle, i + 1, code)[1] for i in range(self.EN_getcount(handle, 2)[1])]


def _to_c(value: Any) -> Any:
    return value.encode() if isinstance(value, str) else _DOUBLE(value) if isinstance(value, float) else value
