"""Line endings, serial settings and missing support. No address here is opened."""

from unittest import mock

import pytest
import pyvisa
from pyvisa.resources import MessageBasedResource, SerialInstrument

from drivers.errors import LinkError
from drivers.link import Link
from drivers.transports import Endpoint, SerialTransport, VisaTransport
from drivers.transports.base import Lines


@pytest.fixture
def manager(monkeypatch):
    made = mock.Mock(**{"visalib.sessions": {}})
    made.open_resource.return_value = mock.Mock(spec=MessageBasedResource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: made)
    return made


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n", "\n\r"])
@pytest.mark.parametrize("size", [1, 3, 100])
def test_a_reply_may_end_in_cr_or_lf_or_both(end, size):
    data = f"1.5{end}A,B{end}0{end}".encode()
    chunks = iter(data[n : n + size] for n in range(0, len(data), size))
    lines = Lines(Endpoint("mock"), lambda: next(chunks))
    assert [lines.read() for _ in range(3)] == ["1.5", "A,B", "0"]


def test_a_serial_port_gets_the_bench_files_settings():
    endpoint = Endpoint("loop://", baud=4800, data_bits=7, parity="even", flow_control="rts-cts")
    transport = SerialTransport(endpoint)
    port = transport._port
    transport.close()
    assert (port.baudrate, port.bytesize, port.parity) == (4800, 7, "E")
    assert (port.rtscts, port.xonxoff, port.dsrdtr) == (True, False, False)


def test_a_serial_port_under_visa_gets_them_too(manager):
    resource = manager.open_resource.return_value = mock.Mock(spec=SerialInstrument)
    VisaTransport(Endpoint("ASRL::mock", stop_bits=2, parity="odd", flow_control="xon-xoff"))
    assert resource.parity == pyvisa.constants.Parity.odd
    assert resource.stop_bits == pyvisa.constants.StopBits.two
    assert resource.flow_control == pyvisa.constants.ControlFlow.xon_xoff


@pytest.mark.parametrize("bus", ["USB", "GPIB"])
def test_missing_support_names_the_extra_and_spares_the_instrument(manager, bus):
    manager.open_resource.side_effect = ValueError("Please install a package to use this type")
    with pytest.raises(LinkError, match=f'"{bus.lower()}" extra.*@ivi') as caught:
        Link("sensor", Endpoint(f"{bus}0::mock")).open()
    assert "Check that it is on" not in str(caught.value)


@pytest.mark.parametrize(("address", "clears"), [("GPIB0::mock", 1), ("TCPIP::mock::INSTR", 0)])
def test_a_bus_that_keeps_old_replies_is_cleared(manager, address, clears):
    VisaTransport(Endpoint(address))
    assert manager.open_resource.return_value.clear.call_count == clears


@pytest.mark.parametrize("method", ["write_raw", "read_raw"])
def test_whatever_visa_raises_is_a_link_error(manager, method):
    """HiSLIP raises RuntimeError when its connection drops."""
    resource = manager.open_resource.return_value
    getattr(resource, method).side_effect = resource.close.side_effect = RuntimeError("closed")
    link = Link("probe", Endpoint("TCPIP::mock::hislip0"))
    with pytest.raises(LinkError, match=r"probe: cannot talk to it \(closed\)"):
        link.open()
    link.close()
