"""Real Modbus and OPC UA servers on loopback, and a device that publishes to a broker."""

import asyncio
import contextlib
import os
import select
import threading
import tty
from types import SimpleNamespace

from asyncua import Server, ua
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from nextcheck.mqtt import BrokerAccess, Link
from tests.support.processes import free_port


class Served:
    """A server on an event loop of its own. It can be stopped and started again, and ends with its `with` block."""

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self.call(self._cancel_the_rest())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def start(self):
        self.call(self._start())

    def stop(self):
        self.call(self._stop())

    async def _cancel_the_rest(self):
        for task in (rest := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*rest, return_exceptions=True)


class ModbusDevice(Served):
    """`holding` and `inputs` map a first address to a run of registers. Other addresses are refused."""

    def __init__(self, holding, inputs=None, coils=(False,), serial_port=None, rtu=False):
        self.holding, self.inputs, self.coils = holding, inputs or {0: [0]}, list(coils)
        self.serial_port, self.port, self.rtu = serial_port, free_port(), rtu
        #: The address and count of each request.
        self.requests = []

    async def _start(self):
        bits = [[SimData(0, values=one, datatype=DataType.BITS)] for one in (self.coils, [not on for on in self.coils])]
        registers = [
            [SimData(address, values=run, datatype=DataType.REGISTERS) for address, run in table.items()]
            for table in (self.holding, self.inputs)
        ]
        device = SimDevice(1, (*bits, *registers))
        options = {"trace_pdu": self._note, "ignore_missing_devices": True}
        if self.serial_port:
            self._server = ModbusSerialServer(device, port=self.serial_port, baudrate=9600, **options)
        else:
            framer = FramerType.RTU if self.rtu else FramerType.SOCKET
            self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port), framer=framer, **options)
        await self._server.serve_forever(background=True)

    async def _stop(self):
        await self._server.shutdown()

    def _note(self, sending, message):
        if not sending:
            self.requests.append((message.address, message.count))
        return message


@contextlib.contextmanager
def serial_cable():
    """The paths of two pseudo-terminals, each of which receives what the other is sent."""
    (one, one_end), (other, other_end) = os.openpty(), os.openpty()
    tty.setraw(one_end)
    tty.setraw(other_end)
    unplugged = threading.Event()

    def carry():
        while not unplugged.is_set():
            for side in select.select([one, other], [], [], 0.05)[0]:
                os.write(other if side == one else one, os.read(side, 4096))

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield os.ttyname(one_end), os.ttyname(other_end)
    finally:
        unplugged.set()
        thread.join()
        for descriptor in (one, one_end, other, other_end):
            os.close(descriptor)


class OpcuaServer(Served):
    """Serves variables as ns=2;s=NAME in the object Fan. `prepare` is a coroutine function that gets the server."""

    NAMESPACE = "urn:test:plant"

    def __init__(self, prepare=None):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self._prepare, self._server, self._nodes = prepare, None, {}

    def write(self, name, value, time=None, status="Good", kind=None):
        """Set a variable, which is made if it is new."""
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        variant = ua.Variant(value, kind and ua.VariantType[kind])
        self.call(self._write(name, ua.DataValue(variant, code, SourceTimestamp=time)))

    async def _write(self, name, data):
        if name not in self._nodes:
            self._nodes[name] = await self._fan.add_variable(ua.NodeId(name, 2), f"2:{name}", data.Value)
        await self._server.write_attribute_value(self._nodes[name].nodeid, data)

    async def _start(self):
        if self._server is None:
            self._server = Server()
            await self._server.init()
            self._server.set_endpoint(self.url)
            self._server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            await self._server.register_namespace(self.NAMESPACE)
            self._fan = await self._server.nodes.objects.add_object(ua.NodeId("Fan", 2), "2:Fan")
            if self._prepare:
                await self._prepare(self._server)
        await self._server.start()

    async def _stop(self):
        await self._server.stop()


@contextlib.contextmanager
def mqtt_device(broker, topics=()):
    """A client that is connected. `heard` collects the payloads on its topics."""
    heard = []
    access = BrokerAccess(url=f"mqtt://127.0.0.1:{broker.port}")
    link = Link(access, "device", topics=topics, on_message=lambda topic, payload, retained: heard.append(payload))
    link.start()
    try:
        assert link.ready.wait(60)
        yield SimpleNamespace(publish=link.publish, heard=heard)
    finally:
        link.stop()
