# SPDX-License-Identifier: GPL-3.0-or-later
import pmt
from gnuradio import blocks, isac


def test_pdus_for_a_reader_that_has_stalled_do_not_pile_up():
    adapter, reader, port = isac.to_pdu(), blocks.message_debug(), pmt.intern("store")
    adapter.message_port_sub(pmt.intern("pdus"), pmt.cons(reader.alias_pmt(), port))
    message = pmt.to_pmt({"frame": 1})
    for _ in range(9000):
        adapter.handle(message)
    assert reader.nmsgs(port) == 8192
    assert reader.delete_head_nowait(port) is not None
    adapter.handle(message)
    assert reader.nmsgs(port) == 8192
