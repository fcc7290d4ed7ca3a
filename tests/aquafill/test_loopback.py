import os
import urllib.request

import pytest

from aquafill.loopback import bypass_proxy

PROXY = "http://proxy.invalid:3128"


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(urllib.request, "getproxies", urllib.request.getproxies_environment)
    return os.environ


@pytest.mark.parametrize("before", [{}, {"HTTP_PROXY": PROXY, "NO_PROXY": "*"}])
def test_where_no_proxy_is_used_nothing_changes(environment, before):
    environment.update(before)
    before = dict(environment)
    assert not bypass_proxy()
    assert environment == before


def test_loopback_joins_the_users_own_exemptions(environment):
    environment.update(HTTPS_PROXY=PROXY, NO_PROXY="intranet, localhost", no_proxy="archive")
    assert bypass_proxy("http://127.0.0.2:4200/api")
    bypass_proxy("http://192.0.2.1:4200/api")
    assert environment["NO_PROXY"] == environment["no_proxy"] == "archive,intranet,localhost,127.0.0.1,::1,127.0.0.2"


def test_a_proxy_from_the_systems_settings_still_serves_other_hosts(environment, monkeypatch):
    monkeypatch.setattr(urllib.request, "getproxies", lambda: {"https": PROXY})
    bypass_proxy()
    assert urllib.request.getproxies_environment() == {"https": PROXY, "no": "localhost,127.0.0.1,::1"}
