"""Keeps traffic to this machine away from a proxy, which could not send it back."""

import os
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

HOSTS = ("localhost", "127.0.0.1", "::1")


def bypass_proxy(url: str | None = None) -> bool:
    """Exempt loopback, and `url` if it is there, for this process and those that it starts. True if a proxy is set."""
    from urllib.request import getproxies, getproxies_environment

    proxies = getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or "*" in exempt:
        return False
    if not getproxies_environment():
        # These come from the settings of Windows or macOS, which Python ignores once NO_PROXY is set.
        os.environ.update({f"{scheme}_proxy": address for scheme, address in proxies.items()})
    exempt += [*os.environ.get("NO_PROXY", "").split(","), *HOSTS]
    with suppress(ValueError):
        if (address := ip_address(urlsplit(url or "").hostname or "")).is_loopback or address.is_unspecified:
            exempt.append(str(address))
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(dict.fromkeys(filter(None, map(str.strip, exempt))))
    return True
