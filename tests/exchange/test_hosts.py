import pytest

from hagaha.errors import InputError, UnsafeInputError
from hagaha.exchange.hosts import AllowedHosts
from hagaha.io.download import address

HOSTS = AllowedHosts(["IIIF.example", "images.example:8182", "secure.example:443"])


@pytest.mark.parametrize(
    "url",
    [
        "https://iiif.example/m",
        "http://IIIF.EXAMPLE:80/m",
        "http://images.example:8182/i",
        "https://secure.example/m",
    ],
)
def test_listed_hosts_pass(url):
    HOSTS.check(address(url))


@pytest.mark.parametrize(
    "url",
    [
        "https://iiif.example:8182/",
        "https://iiif.example:0/",
        "https://images.example/",
        "http://secure.example/",
        "https://a.iiif.example/",
        "https://iiif.example.other.example/",
        "https://iiif.example@other.example/",
        "https://other.example/#@iiif.example",
    ],
)
def test_others_do_not(url):
    with pytest.raises(UnsafeInputError, match="--fetch-from"):
        HOSTS.check(address(url))


@pytest.mark.parametrize(
    "name", ["", "*", "https://iiif.example", "a.example/b", "a.example:99999"]
)
def test_a_name_that_is_no_host_is_refused(name):
    with pytest.raises(InputError, match="HOST:PORT"):
        AllowedHosts([name])
