"""Reading from a Modbus device, with failures put in a technician's words."""

import logging
import os
import socket
from typing import Self

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusIOException

from nextcheck.errors import InputError
from nextcheck_agent.sources.modbus.settings import BIT_TABLES, ModbusAccess, Table

# pymodbus would log every failed poll, and the source's health says it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_READERS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
_REFUSALS = {
    1: "it has no such table; try another",
    2: "it has no such address; addresses count from 0, so a manual's 40001 is holding 0 and its 30001 is input 0",
    3: "it does not take that many addresses at once; lower max_registers",
    4: "it has failed, or has no such device_id",
    6: "it is busy",
}
_TOO_WIDE, _NOT_BEHIND_GATEWAY = (2, 3), (10, 11)


class NoAnswer(InputError):
    """One device is silent, though others on its line may answer."""


class Refused(InputError):
    """The device answered with an exception code."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        #: Whether a request for fewer addresses might be granted.
        self.too_wide = code in _TOO_WIDE


class Connection:
    """Connects when it is first used, and again after a silence."""

    def __init__(self, access: ModbusAccess) -> None:
        self._access = access
        # A second try could be answered twice, and an RTU answer does not say which request it is for.
        retries, timeout_s = 0, access.timeout.total_seconds()
        self._client: ModbusTcpClient | ModbusSerialClient
        if access.host:
            framer = FramerType.RTU if access.rtu_over_tcp else FramerType.SOCKET
            self._client = ModbusTcpClient(
                access.host, port=access.port, framer=framer, timeout=timeout_s, retries=retries
            )
        else:
            self._client = ModbusSerialClient(
                access.place,
                baudrate=access.baud_rate,
                parity=access.parity[0].upper(),
                stopbits=access.stop_bits,
                timeout=timeout_s,
                retries=retries,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def read(self, device_id: int, table: Table, address: int, count: int) -> list[int]:
        """Registers, or bits as 0 and 1. Raises NoAnswer, Refused, or InputError when the line itself is down."""
        device = f"device {device_id} at {self._access.place}"
        try:
            answer = self._ask(device_id, table, address, count)
        except ModbusIOException:
            self._close()
            cure = "device_id and rtu_over_tcp" if self._access.host else "device_id, baud_rate, parity and the wiring"
            raise NoAnswer(f"{device} does not answer; check {cure}") from None
        except (ModbusException, OSError):
            raise InputError(f"{self._access.place}: the connection was lost") from None
        if isinstance(answer, int):
            if answer in _NOT_BEHIND_GATEWAY:
                raise NoAnswer(f"{device} does not answer its gateway; check device_id and the wiring")
            why = _REFUSALS.get(answer, f"exception code {answer}")
            raise Refused(f"{device} refuses {table} {address}: {why}", answer)
        # Bits come padded to whole bytes.
        if len(answer) != (-(-count // 8) * 8 if table in BIT_TABLES else count):
            self._close()
            raise NoAnswer(f"{device} gave {len(answer)} values for {count}; raise timeout, or lower max_registers")
        return answer[:count]

    def _ask(self, device_id: int, table: Table, address: int, count: int, *, again: bool = True) -> list[int] | int:
        """The values, or an exception code."""
        was_open = self._client.connected
        if not was_open:
            self._open()
        try:
            response = getattr(self._client, _READERS[table])(address, count=count, device_id=device_id)
        except (ModbusException, OSError) as error:
            if isinstance(error, ModbusIOException) or not (was_open and again):
                raise
            # Many devices hang up on an idle connection, which must not cost a reading.
            self._close()
            return self._ask(device_id, table, address, count, again=False)
        if response.isError():
            return response.exception_code
        return list(map(int, response.bits)) if table in BIT_TABLES else response.registers

    def _close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _open(self) -> None:
        # pymodbus keeps the reason for a failed connection to itself.
        access = self._access
        try:
            if isinstance(self._client, ModbusTcpClient):
                self._client.socket = socket.create_connection(
                    (access.host, access.port), access.timeout.total_seconds()
                )
            elif not self._client.connect():
                os.close(os.open(access.place, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK))
                raise OSError("it is in use, is no serial port, or does not take these settings")
        except (OSError, UnicodeError) as error:
            cure = "the address, and that the device serves Modbus TCP" if access.host else "the port and its group"
            why = getattr(error, "strerror", None) or error
            raise InputError(f"{access.place}: cannot connect ({why}); check {cure}") from None
