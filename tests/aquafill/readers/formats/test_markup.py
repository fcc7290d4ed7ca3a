"""XML and HTML bring in nothing from outside the file."""

import io
import select
import socket
import zipfile
from contextlib import suppress

import pytest

from aquafill.errors import UnreadableFileError

XLE = (
    "<Body_xle><Ch1_data_header><Identification>pH</Identification></Ch1_data_header>"
    "<Log><Date>2021/05/04</Date><Time>10:00:00</Time><ch1>&other;</ch1></Log></Body_xle>"
)


@pytest.fixture(params=["inline", "file", "server"])
def doctype(request, tmp_path):
    """Declares an entity that would give 7.75. A server that it names must stay uncalled."""
    (tmp_path / "value").write_text("7.75")
    with socket.create_server(("127.0.0.1", 0)) as server:
        place = f"http://127.0.0.1:{server.getsockname()[1]}/value"
        sources = {
            "inline": '"7.75"',
            "file": f'SYSTEM "{(tmp_path / "value").as_uri()}"',
            "server": f'SYSTEM "{place}"',
        }
        yield lambda root: f"<!DOCTYPE {root} [<!ENTITY other {sources[request.param]}>]>"
        assert not select.select([server], [], [], 0)[0]


def test_a_loggers_xml(refusal, doctype):
    assert "DOCTYPE" in refusal(f'<?xml version="1.0"?>{doctype("Body_xle")}{XLE}')


def test_a_page(read, doctype):
    found = read(f"{doctype('html')}<table><tr><th>Date<th>pH<tr><td>2024-01-15<td>7<tr><td>2024-02-15<td>&other;")
    assert found.values == [7, "the value is not a number"]


def test_a_workbook(read, workbook, doctype):
    plain, changed = workbook(Sheet=[["Date", "pH"], ["2024-01-15", 7], ["2024-02-15", "HERE"]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(plain)) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if "HERE" in text:
                text = text.replace("HERE", "&other;").replace("<sst", f"{doctype('sst')}<sst")
            target.writestr(name, text)
    with suppress(UnreadableFileError):
        assert 7.75 not in read(changed.getvalue()).values


def test_other_xml_is_refused_as_such(refusal):
    assert "XML of a kind" in refusal(
        '<?xml version="1.0"?><Workbook><Table><Row><Cell>7</Cell></Row></Table></Workbook>'
    )
