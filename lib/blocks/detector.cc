// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/shell.h"
#include "require.h"
#include <gnuradio/block_registry.h>
#include <gnuradio/isac/detection_sink.h>
#include <gnuradio/isac/detector.h>
#include <gnuradio/isac/messages.h>

#include <utility>

namespace gr::isac {
namespace {

using kernel::detector_settings;

io_signature::sptr map_port(const detector_settings& settings)
{
    const auto [angles, ranges] = settings.checked().grid.value_or(std::array{ 1, 1 });
    return io_signature::make(0, 1, angles * ranges * static_cast<int>(sizeof(float)));
}

class detector_impl : public detector
{
public:
    detector_impl(const parameters& params, const detector_settings& settings)
        : sync_decimator(
              "detector",
              ports(2, { params.checked().frame_length(), symbols(params), channels(params) }),
              map_port(settings),
              settings.checked().integrate),
          d_detector(params, settings)
    {
        message_port_register_out(d_port);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_kappa(const kernel::cvector& kappa) override
    {
        const std::lock_guard lock(d_mutex);
        d_detector.set_kappa(kappa);
    }

    void set_parameters(const parameters& params) override
    {
        const std::lock_guard lock(d_mutex);
        d_detector.configure(params, d_detector.settings());
    }

    void set_pfa(double pfa) override { change(&detector_settings::pfa, pfa); }
    void set_threshold(std::optional<double> threshold) override
    {
        change(&detector_settings::threshold, threshold);
    }
    void set_max_targets(int max_targets) override
    {
        change(&detector_settings::max_targets, max_targets);
    }

    std::uint64_t frames() override
    {
        const std::lock_guard lock(d_mutex);
        return d_detector.frames();
    }

    std::uint64_t frames_skipped() override
    {
        const std::lock_guard lock(d_mutex);
        return d_detector.frames_skipped();
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        require(outputs == 0 || d_detector.settings().grid,
                "the detector's map output needs a grid of a set size");
        return true;
    }

    bool start() override
    {
        for (auto rest = message_subscribers(d_port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            auto receiver = global_block_registry.block_lookup(pmt::caar(rest));
            if (auto sink = std::dynamic_pointer_cast<detection_sink>(receiver)) {
                d_sinks.push_back(std::move(sink));
            } else {
                d_listeners.emplace_back(std::move(receiver), pmt::cdar(rest));
            }
        }
        return true;
    }

    bool stop() override
    {
        for (const auto& sink : std::exchange(d_sinks, {})) {
            sink->catch_up();
        }
        d_listeners.clear();
        if (frames_skipped() > 0) {
            d_logger->warn("{} of {} frames were skipped: they held NaN, Inf or nothing",
                           frames_skipped(),
                           frames());
        }
        return true;
    }

    int work(int runs, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        // A sink that has failed cannot end the stream through a message port.
        if (failure_count() != d_failures_before) {
            return WORK_DONE;
        }
        return guarded(*this, d_mutex, [&] {
            gather(in, std::uint64_t{ decimation() } * runs);
            deliver(d_detector.detect(d_frames, input(in, 2), output<float>(out, 0)));
            return runs;
        });
    }

private:
    template <typename Value>
    void change(Value detector_settings::*field, const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        detector_settings settings = d_detector.settings();
        settings.*field = value;
        d_detector.configure(d_detector.params(), settings);
    }

    void deliver(const std::vector<kernel::detection>& found)
    {
        for (const auto& sink : d_sinks) {
            sink->write(found);
        }
        for (const auto& [listener, port] : d_listeners) {
            for (const auto& each : found) {
                listener->post(port, to_pmt(each));
            }
        }
    }

    void gather(const gr_vector_const_void_star& in, std::uint64_t frames)
    {
        const parameters& params = d_detector.params();
        get_tags_in_window(d_tags, 0, 0, frames, sector_key());
        auto tag = d_tags.begin();
        d_frames.clear();
        for (std::uint64_t i = 0; i < frames; ++i) {
            for (; tag != d_tags.end() && tag->offset <= nitems_read(0) + i; ++tag) {
                d_sector = sector_from_pmt(tag->value);
            }
            d_frames.push_back({ input(in, 0) + i * params.frame_length(),
                                 input(in, 1) + i * params.subcarriers,
                                 d_sector.value_or(params.sector_deg) });
        }
    }

    const pmt::pmt_t d_port = pmt::mp("detections");
    std::mutex d_mutex;
    kernel::detector d_detector;
    const std::uint64_t d_failures_before = failure_count();
    std::optional<interval> d_sector;
    std::vector<tag_t> d_tags;
    std::vector<detection_sink::sptr> d_sinks;
    std::vector<std::pair<basic_block_sptr, pmt::pmt_t>> d_listeners;
    std::vector<kernel::frame> d_frames;
};

} // namespace

detector::sptr detector::make(const parameters& params, const detector_settings& settings)
{
    return gnuradio::make_block_sptr<detector_impl>(params, settings);
}

} // namespace gr::isac
