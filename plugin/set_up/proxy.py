"""QGIS's proxy, as the environment variables that pip reads. On a command line, its password would be on show."""

from __future__ import annotations

from urllib.parse import quote, urlsplit

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy


def proxy_variables() -> dict[str, str]:
    """Empty where QGIS has no proxy or uses the system's, which pip finds by itself."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if not proxy.hostName() or proxy.type() == QNetworkProxy.ProxyType.NoProxy:
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{scheme}://{login}{proxy.hostName().rpartition('://')[2]}:{proxy.port()}"
    direct = ",".join(urlsplit(url).hostname or url for url in (*manager.noProxyList(), *manager.excludeList()) if url)
    variables = {"http_proxy": address, "https_proxy": address, "no_proxy": direct}
    return variables | {name.upper(): value for name, value in variables.items()}
