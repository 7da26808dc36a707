// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that take received data. Frames come as Y [frames, N, S], x [frames, S] and
// sectors [frames, 2]; an x or sectors with one row serves every frame.

#include "bindings.h"
#include <gnuradio/isac/kernel/calibration_monitor.h>
#include <gnuradio/isac/kernel/demodulator.h>
#include <gnuradio/isac/kernel/detection_writer.h>
#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/em_learner.h>
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::bindings {
namespace {

using namespace py::literals;
using kernel::calibration;
using kernel::detection;
using kernel::detector_settings;
using maybe_pair = std::optional<std::array<double, 2>>;

std::optional<kernel::anchor> to_anchor(const maybe_pair& place)
{
    return place ? std::optional(kernel::anchor{ (*place)[0], (*place)[1] }) : std::nullopt;
}

py::dict to_dict(const calibration& result)
{
    return py::dict("kappa"_a = to_array(result.kappa),
                    "carrier_hz"_a = result.carrier_hz,
                    "frames"_a = result.frames,
                    "frames_used"_a = result.frames_used,
                    "frames_skipped"_a = result.frames_skipped,
                    "state"_a = result.state,
                    "changes"_a = result.changes,
                    "loss_db"_a = result.loss_db,
                    "slope_source"_a = result.slope_source,
                    "angle_uncertainty_deg"_a = result.angle_uncertainty_deg);
}

std::optional<calibration> to_guess(const py::object& saved)
{
    if (saved.is_none()) {
        return std::nullopt;
    }
    calibration guess;
    guess.kappa = saved.attr("kappa").cast<cvector>();
    guess.loss_db = saved.attr("loss_db").cast<std::optional<double>>();
    guess.slope_source = saved.attr("slope_source").cast<std::string>();
    guess.angle_uncertainty_deg = saved.attr("angle_uncertainty_deg").cast<std::optional<double>>();
    return guess;
}

template <typename... Fields>
detector_settings make_settings(Fields... fields)
{
    return detector_settings{ fields... }.checked();
}

using detector = shaped<kernel::detector>;

array<detection> detect(detector& self,
                        const array<cfloat>& y,
                        const array<cfloat>& x,
                        const array<double>& sectors,
                        const std::optional<array<cfloat>>& kappas,
                        std::optional<py::array_t<float, py::array::c_style>> maps)
{
    const auto frames = self.frames(y, x, sectors);
    const detector_settings& settings = self.inner.settings();
    if (kappas && count_rows("kappas", *kappas, { self.elements }) != y.shape(0)) {
        throw input_error("kappas must have a row for each frame of Y");
    }
    const auto [angles, ranges] = settings.grid.value_or(std::array{ 0, 0 });
    if (maps && count_rows("maps", *maps, { angles, ranges }) != y.shape(0) / settings.integrate) {
        throw input_error("maps must have room for one map for each search");
    }
    const cfloat* calibrations = kappas ? kappas->data() : nullptr;
    float* room = maps ? maps->mutable_data() : nullptr;
    const auto found =
        self.run([&](auto& inner) { return inner.detect(frames, calibrations, room); });
    return array<detection>(static_cast<py::ssize_t>(found.size()), found.data());
}

void bind_detector(py::module_& isac, py::module_& kernels)
{
    PYBIND11_NUMPY_DTYPE(detection,
                         frame,
                         angle_deg,
                         range_m,
                         x_m,
                         y_m,
                         snr_db,
                         peak,
                         pfa,
                         gamma,
                         doppler,
                         velocity_mps);
    isac.attr("DETECTION") = py::dtype::of<detection>();

    const detector_settings usual;
    py::class_<detector_settings>(kernels, "detector_settings")
        .def(py::init(&make_settings<double,
                                     std::optional<double>,
                                     int,
                                     std::optional<std::array<int, 2>>,
                                     bool,
                                     bool,
                                     int,
                                     bool,
                                     int>),
             py::kw_only(),
             "pfa"_a = usual.pfa,
             "threshold"_a = usual.threshold,
             "max_targets"_a = usual.max_targets,
             "grid"_a = usual.grid,
             "refine"_a = usual.refine,
             "posterior_mean"_a = usual.posterior_mean,
             "integrate"_a = usual.integrate,
             "remove_clutter"_a = usual.remove_clutter,
             "threads"_a = usual.threads);

    py::class_<detector>(kernels, "detector", "The MAPRT. Keywords are those of detector_settings.")
        .def(py::init([](const parameters& params, const py::kwargs& settings) {
                 return std::make_unique<detector>(params, to_settings(settings));
             }),
             "params"_a)
        .def(
            "set_kappa",
            [](detector& self, const cvector& kappa) {
                self.run([&](auto& inner) { inner.set_kappa(kappa); });
            },
            "kappa"_a)
        .def("detect",
             &detect,
             "y"_a,
             "x"_a,
             "sectors"_a,
             "kappas"_a = py::none(),
             "maps"_a.noconvert() = py::none())
        .def_property_readonly("integrate",
                               [](const detector& self) { return self.inner.settings().integrate; })
        .def_property_readonly("frames", [](const detector& self) { return self.inner.frames(); })
        .def_property_readonly("frames_skipped",
                               [](const detector& self) { return self.inner.frames_skipped(); });

    py::class_<kernel::detection_writer>(kernels, "detection_writer")
        .def(py::init<const std::string&>(), "path"_a)
        .def(
            "write",
            [](kernel::detection_writer& self, const array<detection>& rows) {
                std::for_each_n(
                    rows.data(), rows.size(), [&](const detection& row) { self.write(row); });
            },
            "detections"_a)
        .def("commit", &kernel::detection_writer::commit)
        .def("abandon", &kernel::detection_writer::abandon);
}

void bind_learners(py::module_& kernels)
{
    using learner = shaped<kernel::em_learner>;
    kernels.attr("DEFAULT_MEMORY") = kernel::em_learner::default_memory;
    kernels.def(
        "normalised_kappa",
        [](const array<cfloat>& kappa, int elements) {
            return to_array(kernel::normalised_kappa(to_vector(kappa), elements));
        },
        "kappa"_a,
        "elements"_a);
    py::class_<learner>(kernels, "em_learner")
        .def(py::init([](const parameters& params, double memory, const maybe_pair& anchor) {
                 return std::make_unique<learner>(params, memory, to_anchor(anchor));
             }),
             "params"_a,
             "memory"_a,
             "anchor"_a)
        .def("learn",
             [](learner& self,
                const array<cfloat>& y,
                const array<cfloat>& x,
                const array<double>& sectors) {
                 const auto frames = self.frames(y, x, sectors);
                 array<cfloat> kappas({ y.shape(0), self.elements });
                 cfloat* room = kappas.mutable_data();
                 self.run([&](auto& inner) { inner.learn(frames, room); });
                 return kappas;
             })
        .def("finish", [](learner& self) { self.run([](auto& inner) { inner.finish(); }); })
        .def("reset",
             [](learner& self, const py::object& saved) {
                 const auto guess = to_guess(saved);
                 self.run([&](auto& inner) { inner.reset(guess); });
             })
        .def("set_memory",
             [](learner& self, double memory) {
                 self.run([&](auto& inner) { inner.set_memory(memory); });
             })
        .def("set_anchor",
             [](learner& self, const maybe_pair& anchor) {
                 self.run([&](auto& inner) { inner.set_anchor(to_anchor(anchor)); });
             })
        .def("set_parameters",
             [](learner& self, const parameters& params) {
                 self.run([&](auto& inner) { inner.set_parameters(params); });
             })
        .def("current",
             [](learner& self) {
                 return to_dict(self.run([](auto& inner) { return inner.current(); }));
             })
        .def_property_readonly("revision",
                               [](const learner& self) { return self.inner.revision(); });

    using monitor = shaped<kernel::calibration_monitor>;
    py::class_<monitor>(kernels, "calibration_monitor")
        .def(py::init([](const parameters& params, const maybe_pair& anchor) {
            return std::make_unique<monitor>(params, to_anchor(anchor));
        }))
        .def("observe",
             [](monitor& self,
                const array<cfloat>& y,
                const array<cfloat>& x,
                const array<double>& sectors,
                const array<cfloat>& kappa) {
                 const auto frames = self.frames(y, x, sectors);
                 const cvector present = to_vector(kappa);
                 self.run([&](auto& inner) { inner.observe(frames, present); });
             })
        .def("assess", [](monitor& self, const cvector& kappa) {
            return to_dict(self.run([&](auto& inner) { return inner.assess(kappa); }));
        });
}

using demodulator = shaped<kernel::demodulator>;

py::tuple take_frames(demodulator& self, py::ssize_t most)
{
    array<cfloat> y({ most, self.elements, self.subcarriers });
    array<cfloat> x({ most, self.subcarriers });
    cfloat* y_room = y.mutable_data();
    cfloat* x_room = x.mutable_data();
    const py::ssize_t made = self.run([&](auto& inner) {
        py::ssize_t i = 0;
        while (i < most && inner.next(y_room + i * self.elements * self.subcarriers,
                                      x_room + i * self.subcarriers)) {
            ++i;
        }
        return i;
    });
    const py::slice filled(0, made, 1);
    return py::make_tuple(y[filled], x[filled]);
}

void bind_receivers(py::module_& kernels)
{
    using kernel::reception;
    py::class_<reception>(kernels, "reception")
        .def_readonly("delay", &reception::delay)
        .def_readonly("leakage_db", &reception::leakage_db)
        .def_readonly("steady_path", &reception::steady_path)
        .def_readonly("skews", &reception::skews)
        .def_readonly("swapped", &reception::swapped)
        .def_readonly("deaf", &reception::deaf)
        .def_readonly("frames", &reception::frames)
        .def_readonly("frames_lost", &reception::frames_lost)
        .def_readonly("gaps", &reception::gaps)
        .def_readonly("dc_spikes", &reception::dc_spikes)
        .def("notes", &reception::notes);

    py::class_<demodulator>(kernels, "demodulator")
        .def(py::init([](const parameters& params,
                         const array<cfloat>& waveform,
                         std::optional<double> delay) {
                 return std::make_unique<demodulator>(params, to_vector(waveform), delay);
             }),
             "params"_a,
             "waveform"_a,
             "delay"_a = py::none())
        .def(
            "push",
            [](demodulator& self, const array<cfloat>& samples) {
                if (samples.ndim() != 2 || samples.shape(0) != self.elements) {
                    throw input_error("the samples must have a row for each channel");
                }
                std::vector<const cfloat*> channels(self.elements);
                const py::ssize_t length = samples.shape(1);
                for (py::ssize_t n = 0; n < self.elements; ++n) {
                    channels[n] = samples.data() + n * length;
                }
                self.run([&](auto& inner) { inner.push(channels.data(), length); });
            },
            "samples"_a)
        .def("pause", [](demodulator& self) { self.run([](auto& inner) { inner.pause(); }); })
        .def(
            "resume",
            [](demodulator& self, std::optional<std::uint64_t> lost) {
                self.run([&](auto& inner) { inner.resume(lost); });
            },
            "lost"_a)
        .def("take", &take_frames, "most"_a)
        .def("report", [](demodulator& self) {
            return self.run([](auto& inner) { return inner.report(); });
        });

    using canceller = shaped<kernel::leakage_canceller>;
    py::class_<canceller>(kernels, "leakage_canceller")
        .def(py::init<const parameters&, double>(), "params"_a, "delay"_a = 0)
        .def(
            "apply",
            [](canceller& self, const array<cfloat>& y, const array<cfloat>& x) {
                array<cfloat> cleaned(y.attr("copy")());
                const auto frames = self.frames(y, x, array<double>({ 1, 2 }));
                cfloat* room = cleaned.mutable_data();
                self.run([&](auto& inner) {
                    for (const auto& each : frames) {
                        inner.apply(room + (each.y - frames[0].y), each.x);
                    }
                });
                return cleaned;
            },
            "y"_a,
            "x"_a);
}

} // namespace

detector_settings to_settings(const py::kwargs& settings)
{
    return py::type::of<detector_settings>()(**settings).cast<detector_settings>();
}

void bind_processing(py::module_& isac, py::module_& kernels)
{
    bind_detector(isac, kernels);
    bind_learners(kernels);
    bind_receivers(kernels);
}

} // namespace gr::isac::bindings
