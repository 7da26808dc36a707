// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "blocks/frame_labels.h"
#include "blocks/gatherer.h"
#include "require.h"
#include <gnuradio/block_registry.h>
#include <gnuradio/isac/detection_sink.h>
#include <gnuradio/isac/detector.h>
#include <gnuradio/isac/messages.h>

#include <chrono>
#include <cmath>
#include <utility>

namespace gr::isac {
namespace {

using kernel::detector_settings;
using wall_clock = std::chrono::steady_clock;

// A view costs as much as a search, and no eye follows more of them than this.
constexpr std::chrono::milliseconds view_interval{ 100 };

io_signature::sptr map_port(const detector_settings& settings)
{
    const auto [angles, ranges] = settings.checked().grid.value_or(std::array{ 1, 1 });
    return io_signature::make(0, 1, angles * ranges * static_cast<int>(sizeof(float)));
}

double number_in(const tag_t& tag)
{
    require(
        pmt::is_real(tag.value), "a {} tag must be a real number", pmt::symbol_to_string(tag.key));
    return pmt::to_double(tag.value);
}

class detector_impl : public detector
{
public:
    detector_impl(const parameters& params, const detector_settings& settings)
        : sync_decimator(
              "detector",
              ports(2, { params.checked().frame_length(), subcarriers(params), channels(params) }),
              map_port(settings),
              settings.checked().integrate),
          d_params(params),
          d_detector(params, settings),
          d_runs(settings.integrate)
    {
        message_port_register_out(d_port);
        message_port_register_out(d_scans_port);
        message_port_register_out(d_views_port);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_kappa(const kernel::cvector& kappa) override
    {
        const std::lock_guard lock(d_mutex);
        d_detector.set_kappa(kappa);
    }

    void set_coupling(const kernel::cvector& coupling) override
    {
        const std::lock_guard lock(d_mutex);
        d_detector.set_coupling(coupling);
    }

    void set_parameters(const parameters& params) override
    {
        const std::lock_guard lock(d_mutex);
        take_parameters(params);
    }

    void use_projections(const std::shared_ptr<kernel::projection_queue>& queue) override
    {
        const std::lock_guard lock(d_mutex);
        d_projections = queue;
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
        fit_output_multiple(*this, outputs);
        return true;
    }

    bool start() override
    {
        // The scheduler never ends a sink that has items left, but too few for one output at
        // its rate. The rate has sized the buffers by now, and forecast() does the rest.
        if (detail()->sink_p()) {
            set_relative_rate(1, 1);
        }
        d_runs.start(*this);
        d_labels.clear();
        d_misfits_db.clear();
        d_flowgraph.cover_connected(alias());
        for (auto rest = message_subscribers(d_port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            auto receiver = global_block_registry.block_lookup(pmt::caar(rest));
            if (auto sink = std::dynamic_pointer_cast<detection_sink>(receiver)) {
                sink->expect(d_params, static_cast<int>(decimation()));
                d_sinks.push_back(std::move(sink));
            } else {
                d_listeners.emplace_back(std::move(receiver), pmt::cdar(rest));
            }
        }
        return true;
    }

    bool stop() override
    {
        set_relative_rate(1, decimation());
        for (const auto& sink : std::exchange(d_sinks, {})) {
            sink->catch_up();
        }
        d_listeners.clear();
        if (frames_skipped() > 0) {
            d_logger->warn("{} of {} frames were skipped: they held NaN, Inf or nothing, or were "
                           "integrated across a retune",
                           frames_skipped(),
                           frames());
        }
        return true;
    }

    void forecast(int /*runs*/, gr_vector_int& required) override { d_runs.forecast(required); }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        // A sink that has failed cannot end the stream through a message port.
        if (d_flowgraph.failed()) {
            return WORK_DONE;
        }
        return guarded(*this, d_mutex, [&] {
            const auto [frames, runs] = d_runs.take(available, in, room);
            read_tags(frames);
            work(runs, d_runs.inputs(), out);
            consume_each(frames);
            return runs;
        });
    }

    //! Searches the runs of each carrier and coupling together.
    int work(int runs, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const std::size_t length = decimation();
        const auto setting = [&](std::size_t run) {
            const frame_label& first = d_labels[run * length];
            return std::pair(first.tuned.carrier_hz(), first.coupling.get());
        };
        const auto all = static_cast<std::size_t>(runs);
        for (std::size_t first = 0, end = 0; first < all; first = end) {
            while (end < all && setting(end) == setting(first)) {
                ++end;
            }
            search(first, end, in, out);
        }
        if (runs > 0) {
            d_labels.clear();
            d_misfits_db.clear();
        }
        return runs;
    }

private:
    void take_parameters(parameters params)
    {
        params.frame_interval_s =
            d_tagged_interval_s ? d_tagged_interval_s : params.frame_interval_s;
        d_detector.configure(d_labeller.tuned().applied_to(params), d_detector.settings());
        d_labeller.change_parameters(next_frame(), d_params, params);
        d_params = params;
    }

    template <typename Value>
    void change(Value detector_settings::*field, const Value& value)
    {
        const std::lock_guard lock(d_mutex);
        detector_settings settings = d_detector.settings();
        settings.*field = value;
        d_detector.configure(d_detector.params(), settings);
    }

    //! Detection sinks are called directly, so that rows neither queue up nor get lost at the end.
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

    bool is_connected(const pmt::pmt_t& port) { return pmt::is_pair(message_subscribers(port)); }

    //! \p labels are those of the frames from \p first to the detector's present one.
    void publish_scans(const frame_label* labels, std::uint64_t first)
    {
        scan result;
        result.frames = static_cast<int>(decimation());
        if (const auto span = d_detector.params().velocity_mps(1); span && result.frames > 1) {
            result.velocity_span_mps = std::abs(*span);
        }
        result.duration_s =
            (result.frames - 1) * d_params.frame_interval_s.value_or(kernel::unknown);
        auto next = d_found.begin();
        for (result.frame = first; result.frame < d_detector.frames();
             result.frame += decimation()) {
            const auto end = std::find_if(
                next, d_found.end(), [&](const auto& each) { return each.frame != result.frame; });
            result.detections.assign(std::exchange(next, end), end);
            result.time_s = labels[result.frame - first].time_s;
            result.sector_deg =
                labels[result.frame - first].sector_deg.value_or(d_params.sector_deg);
            message_port_pub(d_scans_port, to_pmt(result));
        }
    }

    std::uint64_t next_frame() const { return d_detector.frames() + d_labels.size(); }

    void read_tags(std::uint64_t frames)
    {
        get_tags_in_window(d_tags, 1, 0, frames, d_interval_key);
        if (!d_tags.empty()) {
            d_tagged_interval_s = number_in(d_tags.back());
            take_parameters(d_params);
        }
        get_tags_in_window(d_tags, 0, 0, frames);
        if (detail()->ninputs() > 2) {
            get_tags_in_window(d_array_tags, 2, 0, frames);
        }
        auto of_array = d_array_tags.begin();
        auto tag = d_tags.begin();
        const std::uint64_t first = nitems_read(detail()->ninputs() - 1);
        for (std::uint64_t i = 0; i < frames; ++i) {
            for (; tag != d_tags.end() && tag->offset <= nitems_read(0) + i; ++tag) {
                if (const auto warning = d_labeller.read(*tag, next_frame(), d_params);
                    !warning.empty()) {
                    d_logger->warn("{}", warning);
                }
            }
            for (; of_array != d_array_tags.end() && of_array->offset <= first + i; ++of_array) {
                if (of_array->key == coupling_key()) {
                    d_labeller.read_coupling(*of_array);
                } else if (of_array->key == d_misfit_key) {
                    d_misfit_db = number_in(*of_array);
                }
            }
            d_misfits_db.push_back(d_misfit_db);
            d_labels.push_back(d_labeller.label_of(next_frame(), first + i, d_params));
        }
        d_array_tags.clear();
    }

    //! The runs from \p first_run to before \p end_run, which begin with one carrier and coupling.
    void search(std::size_t first_run,
                std::size_t end_run,
                const gr_vector_const_void_star& in,
                const gr_vector_void_star& out)
    {
        const std::size_t first = first_run * decimation();
        const tuning& tuned = d_labels[first].tuned;
        if (const parameters params = tuned.applied_to(d_params);
            params.carrier_hz != d_detector.params().carrier_hz) {
            d_detector.configure(params, d_detector.settings());
        }
        if (const pmt::pmt_t& coupling = d_labels[first].coupling; coupling != d_coupling_in_use) {
            d_detector.set_coupling(pmt::length(coupling) > 0 ? pmt::c32vector_elements(coupling)
                                                              : kernel::cvector());
            d_coupling_in_use = coupling;
        }
        d_frames.clear();
        for (std::size_t i = first; i < end_run * decimation(); ++i) {
            // Frames of two carriers do not add up. A blank run is skipped and counted.
            const tuning& at_end = d_labels[i - i % decimation() + decimation() - 1].tuned;
            const bool retuned = tuned.carrier_hz() && at_end.carrier_hz() != tuned.carrier_hz();
            if (retuned) {
                d_blank.resize(d_params.frame_length());
            }
            d_frames.push_back(
                { retuned ? d_blank.data() : input(in, 0) + i * d_params.frame_length(),
                  input(in, 1) + i * subcarriers(d_params),
                  d_labels[i].sector_deg.value_or(d_params.sector_deg) });
        }
        if (d_projections && in.size() > 2) {
            d_projections->attach(d_frames, d_labels[first].number);
            for (auto& each : d_frames) {
                each.shared = each.y == d_blank.data() ? nullptr : each.shared;
            }
        }
        for (std::size_t i = 0; i < d_frames.size(); ++i) {
            d_frames[i].misfit_db = d_misfits_db[first + i];
        }
        const std::size_t map_size = output_signature()->sizeof_stream_item(0) / sizeof(float);
        if (is_connected(d_views_port) && wall_clock::now() >= d_view_due) {
            d_detector.request_view();
        }
        const std::uint64_t first_frame = d_detector.frames();
        d_found =
            d_detector.detect(d_frames,
                              in.size() > 2 ? input(in, 2) + first * channels(d_params) : nullptr,
                              out.empty() ? nullptr : output<float>(out, 0) + first_run * map_size);
        report(&d_labels[first], first_frame);
    }

    void report(const frame_label* labels, std::uint64_t first)
    {
        for (auto& each : d_found) {
            each.time_s = labels[each.frame - first].time_s;
        }
        deliver(d_found);
        if (is_connected(d_scans_port)) {
            publish_scans(labels, first);
        }
        if (const auto view = d_detector.take_view()) {
            const double time_s = labels[view->frame - first].time_s;
            message_port_pub(d_views_port, to_pmt(*view, time_s, d_detector.params()));
            d_view_due = wall_clock::now() + view_interval;
        }
    }

    const pmt::pmt_t d_port = pmt::mp("detections");
    const pmt::pmt_t d_scans_port = pmt::mp("scans");
    const pmt::pmt_t d_views_port = pmt::mp("views");
    const pmt::pmt_t d_interval_key = pmt::mp("frame_interval");
    const pmt::pmt_t d_misfit_key = pmt::mp("misfit_db");
    std::mutex d_mutex;
    parameters d_params; // as they were given, but for the frame interval
    std::optional<double> d_tagged_interval_s;
    kernel::detector d_detector;
    std::shared_ptr<kernel::projection_queue> d_projections;
    gatherer d_runs;
    failure_watch d_flowgraph;
    frame_labeller d_labeller;
    pmt::pmt_t d_coupling_in_use;
    wall_clock::time_point d_view_due;
    std::vector<tag_t> d_tags;
    std::vector<tag_t> d_array_tags;
    std::vector<kernel::detection> d_found;
    std::vector<detection_sink::sptr> d_sinks;
    std::vector<std::pair<basic_block_sptr, pmt::pmt_t>> d_listeners;
    std::vector<frame_label> d_labels; // of the frames that are taken and not yet searched
    std::vector<double> d_misfits_db;  // of the same frames
    double d_misfit_db = 0;
    std::vector<kernel::frame> d_frames;
    kernel::cvector d_blank;
};

} // namespace

detector::sptr detector::make(const parameters& params, const detector_settings& settings)
{
    return gnuradio::make_block_sptr<detector_impl>(params, settings);
}

} // namespace gr::isac
