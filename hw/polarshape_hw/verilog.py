"""Verilog export."""

import re
from typing import Any

from amaranth import ClockDomain, Module, Signal, Value
from amaranth.back import verilog
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from polarshape.errors import InputError, suggest

from .receiver import DecoderCore, DemapperCore, Receiver
from .replica import ExportPlatform
from .tx.transmitter import Transmitter

TOPS: dict[str, Any] = {
    "receiver": Receiver,
    "decoder": DecoderCore,
    "demapper": DemapperCore,
    "transmitter": Transmitter,
}

#: Each port under its flat AXI name, and whether it is an input.
Ports = dict[str, tuple[Value, bool]]

#: Yosys relies on Verilog's own extension of operands, leaves out default cases that assign
#: nothing, declares empty signals as [-1:0], and keeps comparisons that a small size makes constant.
LINT_WAIVERS = "`verilator_config\n" + "".join(
    f"lint_off -rule {rule}\n"
    for rule in ("WIDTH", "CASEINCOMPLETE", "ASCRANGE", "UNSIGNED", "CMPCONST")
)


def check_top(top: str) -> str:
    if (name := top.strip().lower()) not in TOPS:
        raise InputError(f"unknown top {top!r}: {suggest(top, TOPS)}")
    return name


def check_prefix(prefix: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", prefix):
        raise InputError(
            f"the prefix {prefix!r} must be a letter and then up to 39 letters, digits or underscores"
        )
    return prefix


def flat_ports(component: wiring.Component) -> Ports:
    return {
        "_".join(map(str, path)): (Value.cast(value), member.flow == wiring.In)
        for path, member, value in component.signature.flatten(component)
    }


def to_verilog(component: wiring.Component, name: str, *, fields: bool = False) -> str:
    """One file's text. The top module is `name`, and every other module's name starts with it.

    The clock is `aclk`, and the synchronous reset `aresetn` is active low. With `fields`, every
    field of a struct has a wire of its own: good for reading waves, but several times the text.
    """
    m = Module()
    m.domains.sync = sync = ClockDomain()
    clock = Signal(name="aclk")
    running = Signal(name="aresetn")
    m.d.comb += [sync.clk.eq(clock), sync.rst.eq(~running)]
    m.submodules.u = component
    ports = {"aclk": (clock, True), "aresetn": (running, True)} | flat_ports(component)
    directions = {
        port: (value, PortDirection.Input if is_input else PortDirection.Output)
        for port, (value, is_input) in ports.items()
    }
    platform = ExportPlatform(name)
    options = {"emit_src": False, "strip_internal_attrs": True}
    parts = [verilog.convert(m, name=name, platform=platform, ports=directions, **options)]
    parts += [verilog.convert(r, name=n, **options) for n, r in platform.definitions.items()]
    text = "\n".join(parts)
    if not fields:
        text = re.sub(
            r"^  (wire( signed)?( \[.*?\])?|assign) \\[^\s.\[]+[.\[]\S+ .*\n", "", text, flags=re.M
        )
    return "`timescale 1ns / 1ps\n" + _portable(text, name)


def _portable(text: str, name: str) -> str:
    """Give modules plain names, and make `always @*` blocks run at time zero under Icarus."""
    text = re.sub(rf"\\({name}(?:\.[\w.$]+))", lambda m: re.sub(r"[.$]", "_", m[1]), text)
    return re.sub(r"^module .*?^endmodule", lambda m: _tidy(m[0]), text, flags=re.M | re.S)


def _tidy(module: str) -> str:
    """Drop the signals of no width, which Yosys declares as [-1:0] and never uses."""
    for declaration, signal in re.findall(r"^(  wire \[-1:0\] (\S+) ?;\n)", module, flags=re.M):
        if len(re.findall(rf"(?<![\w$]){re.escape(signal)}(?![\w$])", module)) == 1:
            module = module.replace(declaration, "")
    return _start_blocks(module)


def _start_blocks(module: str) -> str:
    """Yosys wakes such blocks by a variable's initial value, which SystemVerilog sets silently,
    and leaves that variable out of the blocks that have a single statement."""
    trigger = re.search(r"reg (\\\$auto\$verilog_backend\S+) += 0;", module)
    if trigger is None:
        return module
    module = module.replace(trigger[0], "reg time_zero;\n  initial time_zero = 0;")
    module = re.sub(
        r"always @\*\n(.*;)\n",
        r"always @* begin\n    if (time_zero) begin end\n\1\n  end\n",
        module,
    )
    return module.replace(f"{trigger[1]} ", "time_zero")
