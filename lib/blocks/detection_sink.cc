// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include <gnuradio/isac/detection_sink.h>
#include <gnuradio/isac/kernel/detection_writer.h>
#include <gnuradio/isac/messages.h>

#include <utility>

namespace gr::isac {
namespace {

class detection_sink_impl : public detection_sink
{
public:
    explicit detection_sink_impl(const std::string& path)
        : block("detection_sink", streams(0), streams(0)), d_writer(path)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) {
            attempt([&] {
                d_writer.write(detection_from_pmt(message));
                d_writer.flush();
            });
        });
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_stopped = false;
        d_flowgraph.cover_connected(alias());
        return true;
    }

    bool stop() override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_stopped = true;
        }
        catch_up();
        return true;
    }

    // The scheduler may end this block with messages queued, and before their sender.
    void catch_up() override
    {
        attempt([&] {
            if (!d_stopped) {
                return;
            }
            while (const pmt::pmt_t message = delete_head_nowait(d_port)) {
                d_writer.write(detection_from_pmt(message));
            }
            if (!d_flowgraph.failed()) {
                d_writer.commit();
            } else if (const std::string rows = d_writer.abandon(); !rows.empty()) {
                d_logger->warn("the flowgraph failed; its detections so far are in {}", rows);
            }
        });
    }

    void write(const std::vector<kernel::detection>& rows) override
    {
        attempt([&] {
            for (const auto& row : rows) {
                d_writer.write(row);
            }
            d_writer.flush();
        });
    }

    void expect(const parameters& params, int integrate) override
    {
        attempt([&] { d_writer.expect(params, integrate); });
    }

private:
    //! After one failure the file is left alone.
    template <typename Step>
    void attempt(const Step& step)
    {
        guarded(*this, d_mutex, [&] {
            if (!std::exchange(d_broken, true)) {
                step();
                d_broken = false;
            }
            return 0;
        });
    }

    const pmt::pmt_t d_port = pmt::mp("detections");
    std::mutex d_mutex;
    kernel::detection_writer d_writer;
    failure_watch d_flowgraph;
    bool d_stopped = false;
    bool d_broken = false;
};

} // namespace

detection_sink::sptr detection_sink::make(const std::string& path)
{
    return gnuradio::make_block_sptr<detection_sink_impl>(path);
}

} // namespace gr::isac
