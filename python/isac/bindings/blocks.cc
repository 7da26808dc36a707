// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/demodulator.h>
#include <gnuradio/isac/detection_sink.h>
#include <gnuradio/isac/detector.h>
#include <gnuradio/isac/frame_aligner.h>
#include <gnuradio/isac/frame_source.h>
#include <gnuradio/isac/impairment.h>
#include <gnuradio/isac/modulator.h>
#include <gnuradio/isac/noise.h>
#include <gnuradio/isac/payload_source.h>
#include <gnuradio/isac/scene.h>
#include <gnuradio/isac/stream_impairment.h>
#include <gnuradio/isac/tuning.h>

#include <gnuradio/block_registry.h> // it does not compile as the first

namespace gr::isac::bindings {
namespace {

using namespace py::literals;
using maybe_random = std::optional<kernel::random_targets>;

template <typename Block>
void set_coupling(Block& self, const std::optional<array<cfloat>>& coupling)
{
    const cvector rows = to_coupling(coupling);
    const py::gil_scoped_release release;
    self.set_coupling(rows);
}

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., block, basic_block, std::shared_ptr<Block>>;

template <typename Block>
void set_targets(Block& self, const target_rows& targets)
{
    self.set_targets(to_targets(targets));
}

template <typename Block, typename... More>
typename Block::sptr make_receiver(const parameters& params,
                                   const std::optional<array<cfloat>>& waveform,
                                   std::optional<double> delay,
                                   const More&... more)
{
    return waveform ? Block::make(params, to_vector(*waveform), delay, more...)
                    : Block::make_streamed(params, delay, more...);
}

void bind_receivers(py::module_& isac)
{
    block_class<demodulator>(isac, "demodulator")
        .def(py::init([](const parameters& params,
                         const std::optional<array<cfloat>>& waveform,
                         std::optional<double> delay,
                         std::optional<double> max_speed_mps,
                         std::optional<double> dwell_s,
                         std::optional<double> mean_prefix,
                         std::optional<int> turn_symbols) {
                 return make_receiver<demodulator>(
                     params,
                     waveform,
                     delay,
                     kernel::framing{ max_speed_mps, dwell_s, mean_prefix, turn_symbols });
             }),
             "params"_a,
             "waveform"_a,
             "delay"_a = py::none(),
             py::kw_only(),
             "max_speed_mps"_a = py::none(),
             "dwell_s"_a = py::none(),
             "mean_prefix"_a = py::none(),
             "turn_symbols"_a = py::none())
        .def("report", &demodulator::report, without_gil());

    block_class<frame_aligner>(isac, "frame_aligner")
        .def(py::init(&make_receiver<frame_aligner>),
             "params"_a,
             "waveform"_a,
             "delay"_a = py::none())
        .def("report", &frame_aligner::report, without_gil());
}

void bind_frame_simulation(py::module_& isac)
{
    block_class<frame_source, sync_block>(isac, "frame_source")
        .def(py::init([](const parameters& params,
                         std::uint64_t frames,
                         std::uint64_t seed,
                         int order,
                         const std::vector<int>& unused,
                         const py::object& payload) {
                 const auto bytes = py::list(payload).cast<std::vector<std::uint8_t>>();
                 return frame_source::make(params, frames, seed, order, unused, bytes);
             }),
             "params"_a,
             "frames"_a = 0,
             "seed"_a = 0,
             "order"_a = 4,
             "unused"_a = std::vector<int>{},
             "payload"_a = py::bytes());

    block_class<payload_source>(isac, "payload_source")
        .def(py::init(&payload_source::make),
             "params"_a,
             "order"_a = 4,
             "unused"_a = std::vector<int>{},
             "seed"_a = 0);

    block_class<scene, sync_block>(isac, "scene")
        .def(py::init([](const parameters& params,
                         std::uint64_t seed,
                         const target_rows& targets,
                         maybe_random random) {
                 return scene::make(params, seed, to_targets(targets), random);
             }),
             "params"_a,
             "seed"_a = 0,
             "targets"_a = target_rows{},
             "random"_a = py::none())
        .def("set_targets", &set_targets<scene>, "targets"_a, without_gil());

    block_class<impairment, sync_block>(isac, "impairment")
        .def(py::init(&impairment::make), "params"_a, "kappa"_a, "drift_deg"_a = 0, "seed"_a = 0)
        .def("set_coupling", &set_coupling<impairment>, "coupling"_a)
        .def("set_kappa", &impairment::set_kappa, "kappa"_a, without_gil())
        .def("set_drift", &impairment::set_drift, "drift_deg"_a, without_gil())
        .def("jump", &impairment::jump, without_gil())
        .def("kappa", [](impairment& self) { return to_array(self.kappa()); });

    block_class<noise, sync_block>(isac, "noise")
        .def(py::init(&noise::make), "params"_a, "snr_db"_a = 15, "seed"_a = 0)
        .def("set_snr_db", &noise::set_snr_db, "snr_db"_a, without_gil());
}

void bind_streams(py::module_& isac)
{
    block_class<modulator, sync_interpolator, sync_block>(isac, "modulator")
        .def(py::init(&modulator::make), "params"_a);

    block_class<stream_impairment, sync_block>(isac, "stream_impairment")
        .def(py::init(&stream_impairment::make), "params"_a, "kappa"_a, "correct"_a = false)
        .def("set_coupling", &set_coupling<stream_impairment>, "coupling"_a)
        .def("set_kappa", &stream_impairment::set_kappa, "kappa"_a, without_gil());
}

//! What the blocks that are written in Python need.
void bind_block_support(py::module_& isac)
{
    isac.def(
        "count_owners", [](const basic_block_sptr& held) { return held.use_count(); }, "block"_a);
    isac.def(
        "longest_queue",
        [](const basic_block_sptr& sender, const pmt::pmt_t& port) {
            std::size_t longest = 0;
            for (auto rest = sender->message_subscribers(port); pmt::is_pair(rest);
                 rest = pmt::cdr(rest)) {
                const auto reader = global_block_registry.block_lookup(pmt::caar(rest));
                longest = std::max(longest, reader->nmsgs(pmt::cdar(rest)));
            }
            return longest;
        },
        "sender"_a,
        "port"_a);
    py::class_<tuning>(isac, "tuning")
        .def(py::init())
        .def(
            "follow",
            [](tuning& self,
               const pmt::pmt_t& value,
               std::uint64_t frame,
               const parameters& params) {
                const auto change = self.follow(value, frame, params);
                return std::pair(change.retuned, change.warning);
            },
            "carrier"_a,
            "frame"_a,
            "params"_a)
        .def("applied_to", &tuning::applied_to, "params"_a);
}

void bind_detection_blocks(py::module_& isac)
{
    block_class<detector, sync_decimator, sync_block>(isac, "detector")
        .def(py::init([](const parameters& params,
                         const std::optional<cvector>& kappa,
                         const py::kwargs& settings) {
                 auto made = detector::make(params, to_settings(settings));
                 if (kappa) {
                     made->set_kappa(*kappa);
                 }
                 return made;
             }),
             "params"_a,
             "kappa"_a = py::none())
        .def("set_kappa", &detector::set_kappa, "kappa"_a, without_gil())
        .def("set_coupling", &set_coupling<detector>, "coupling"_a)
        .def("set_parameters", &detector::set_parameters, "params"_a, without_gil())
        .def("use_projections", &detector::use_projections, "queue"_a, without_gil())
        .def("set_pfa", &detector::set_pfa, "pfa"_a, without_gil())
        .def("set_threshold", &detector::set_threshold, "threshold"_a, without_gil())
        .def("set_max_targets", &detector::set_max_targets, "max_targets"_a, without_gil())
        .def("frames", &detector::frames, without_gil())
        .def("frames_skipped", &detector::frames_skipped, without_gil());

    block_class<detection_sink>(isac, "detection_sink")
        .def(py::init([](const py::object& path) {
                 return detection_sink::make(
                     py::module_::import("os").attr("fsencode")(path).cast<std::string>());
             }),
             "path"_a);
}

} // namespace

void bind_blocks(py::module_& isac)
{
    bind_block_support(isac);
    bind_frame_simulation(isac);
    bind_streams(isac);
    bind_receivers(isac);
    bind_detection_blocks(isac);
}

} // namespace gr::isac::bindings
