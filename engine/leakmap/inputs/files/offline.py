"""GDAL without the network. A local file may link to a CRS, a schema or its data, and GDAL would fetch them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pyogrio

# GDAL has no switch for this. But curl gives up on a proxy of an unknown scheme before it opens any socket.
_OPTIONS = {"GDAL_HTTP_PROXY": "offline://", "GDAL_HTTPS_PROXY": "offline://"}
_PAST_THE_PROXY = ("no_proxy", "NO_PROXY")


@contextmanager
def offline() -> Iterator[None]:
    options = {name: pyogrio.get_gdal_config_option(name) for name in _OPTIONS}
    exceptions = {name: os.environ.pop(name) for name in _PAST_THE_PROXY if name in os.environ}
    pyogrio.set_gdal_config_options(_OPTIONS)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(options)
        os.environ.update(exceptions)
