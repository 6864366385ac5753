"""One lane's view of a leaf: the costs of its candidate codewords."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..replica import Replica
from ..spec import CoreSpec
from ..streams import held, named, saturate


def _fold(values: list[Any], join: Any) -> Any:
    """Reduce by joining the first half to the second, as a node's LLRs do: wires stay short."""
    while half := len(values) // 2:
        values = [join(a, b) for a, b in zip(values[:half], values[half:], strict=True)]
    return values[0]


def findings(spec: CoreSpec) -> data.StructLayout:
    metric, size = spec.words.metric_bits, spec.words.internal_bits - 1
    return data.StructLayout(
        {
            "zeros_cost": metric,  # of deciding all zeros, over all words so far
            "ones_cost": metric,
            "odd": 1,  # the parity of the signs
            "weakest": size,  # in this word
            "position": max(1, exact_log2(spec.split_size)),
        }
    )


class Scanner(Replica):
    """Scans one word a cycle, with latency 1.

    Members:
        coming, first, live: `llrs` will be a leaf's word in the next cycle; it is the leaf's first;
            which of its elements belong to the leaf.
        again: find the next weakest of the same word.
        signs: the hard decisions, without delay.
    """

    module_name = "scanner"

    def __init__(self, spec: CoreSpec) -> None:
        members = {
            "llrs": In(spec.word),
            "live": In(spec.parallelism),
            "coming": In(1),
            "first": In(1),
            "again": In(1),
            "signs": Out(spec.parallelism),
            "found": Out(findings(spec)),
        }
        super().__init__(spec, members)

    def build(self) -> Module:
        m = Module()
        spec = self.spec
        found = Signal(findings(spec), reset_less=True)
        scan, first = held(m, self.coming, "scan"), held(m, self.first, "is_first")
        in_leaf = held(m, self.live, "in_leaf", self.coming)
        signs = Cat(llr.negative & llr.size.any() for llr in self.llrs) & in_leaf
        m.d.comb += [self.found.eq(found), self.signs.eq(signs)]

        def add(a: Any, b: Any) -> Signal:
            # Kept, or synthesis merges the tree into full adders at twice a carry chain's area.
            total = Signal(max(len(a), len(b)) + 1, attrs={"keep": 1})
            m.d.comb += total.eq(a + b)
            return total

        for name, against in (("zeros_cost", 1), ("ones_cost", 0)):
            costs = [
                Mux(live & (llr.negative == against), llr.size, 0)
                for llr, live in zip(self.llrs, in_leaf, strict=True)
            ]
            total = _fold(costs, add) + Mux(first, 0, found[name])
            total = saturate(m, total, spec.words.metric_bits)
            with m.If(scan):
                m.d.sync += found[name].eq(total)
        with m.If(scan):
            m.d.sync += found.odd.eq(self.signs.xor())

        used = Signal(spec.split_size, reset_less=True)
        now_used = named(m, Mux(scan, 0, used | 1 << found.position), "now_used")
        skipped = named(m, ~in_leaf | now_used[: spec.split_size], "skipped")

        def weaker(a: Any, b: Any) -> Signal:
            """Each level adds the next lower bit of the position, which also breaks later ties."""
            second = named(m, b < a, "second")
            return named(m, Cat(second, Mux(second, b, a)), "key")

        weakest = _fold([Cat(llr.size, skipped[i]) for i, llr in enumerate(self.llrs)], weaker)
        with m.If(scan | self.again):
            m.d.sync += found.weakest.eq(weakest[spec.word_stage :])
            m.d.sync += found.position.eq(weakest[: exact_log2(spec.split_size)])
            m.d.sync += used.eq(now_used)
        return m
