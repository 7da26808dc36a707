// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/shell.h"
#include <gnuradio/isac/detection_sink.h>
#include <gnuradio/isac/kernel/detection_writer.h>
#include <gnuradio/isac/messages.h>

namespace gr::isac {
namespace {

class detection_sink_impl : public detection_sink
{
public:
    explicit detection_sink_impl(const std::string& path)
        : block("detection_sink", streams(0), streams(0)), d_writer(path)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { write(message); });
    }

    bool stop() override
    {
        // The scheduler may end this block while messages are still queued.
        while (const pmt::pmt_t message = delete_head_nowait(d_port)) {
            write(message);
        }
        guarded(*this, d_mutex, [&] {
            if (!d_broken && failure_count() == d_failures_before) {
                d_writer.commit();
            } else if (const std::string rows = d_writer.abandon(); !rows.empty()) {
                d_logger->warn("the flowgraph failed; its detections so far are in {}", rows);
            }
            return 0;
        });
        return true;
    }

private:
    void write(const pmt::pmt_t& message)
    {
        if (d_broken) {
            return;
        }
        d_broken = WORK_DONE == guarded(*this, d_mutex, [&] {
                       d_writer.write(detection_from_pmt(message));
                       if (empty_p(d_port)) {
                           d_writer.flush();
                       }
                       return 0;
                   });
    }

    const pmt::pmt_t d_port = pmt::mp("detections");
    std::mutex d_mutex;
    kernel::detection_writer d_writer;
    std::uint64_t d_failures_before = failure_count();
    bool d_broken = false;
};

} // namespace

detection_sink::sptr detection_sink::make(const std::string& path)
{
    return gnuradio::make_block_sptr<detection_sink_impl>(path);
}

} // namespace gr::isac
