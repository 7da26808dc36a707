// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/bistatic.h>
#include <gnuradio/isac/kernel/detection_writer.h>
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::bindings {

namespace {

using namespace py::literals;
using kernel::detection;
using kernel::detector_settings;

kernel::taper taper_named(const std::string& name)
{
    if (name == "none") {
        return kernel::taper::none;
    }
    if (name == "hann") {
        return kernel::taper::hann;
    }
    if (name == "blackman") {
        return kernel::taper::blackman;
    }
    throw input_error("a taper must be none, hann or blackman, not '" + name + "'");
}

detector_settings make_settings(double pfa,
                                std::optional<double> threshold,
                                int max_targets,
                                std::optional<std::array<int, 2>> grid,
                                bool refine,
                                bool posterior_mean,
                                int integrate,
                                bool remove_clutter,
                                int threads,
                                const std::string& range_taper,
                                const std::string& doppler_taper,
                                double misfit_db)
{
    return detector_settings{ pfa,
                              threshold,
                              max_targets,
                              grid,
                              refine,
                              posterior_mean,
                              integrate,
                              remove_clutter,
                              threads,
                              taper_named(range_taper),
                              taper_named(doppler_taper),
                              misfit_db }
        .checked();
}

using detector = shaped<kernel::detector>;

array<detection> detect(detector& self,
                        const array<cfloat>& y,
                        const array<cfloat>& x,
                        const array<double>& sectors,
                        const std::optional<array<cfloat>>& kappas,
                        std::optional<py::array_t<float, py::array::c_style>> maps,
                        const std::optional<array<double>>& misfits_db)
{
    auto frames = self.frames(y, x, sectors);
    if (misfits_db && (misfits_db->ndim() != 1 || misfits_db->size() != y.shape(0))) {
        throw input_error("misfits_db must have a value for each frame of Y");
    }
    for (std::size_t i = 0; misfits_db && i < frames.size(); ++i) {
        frames[i].misfit_db = misfits_db->data()[i];
    }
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
    return to_array(found);
}

array<detection> learn_and_detect(detector& self,
                                  shaped<kernel::em_learner>& learner,
                                  const array<cfloat>& y,
                                  const array<cfloat>& x,
                                  const array<double>& sectors)
{
    const auto frames = self.frames(y, x, sectors);
    return to_array(self.run([&](auto& inner) {
        const std::lock_guard lock(learner.mutex);
        return inner.learn_and_detect(learner.inner, frames);
    }));
}

py::array judged_peaks(const kernel::search_view& view)
{
    // In the order of peak_verdict.
    constexpr std::array verdicts{ "target", "noise", "sidelobe", "background", "too slow" };
    py::list rows;
    for (const auto& each : view.peaks) {
        rows.append(py::make_tuple(each.angle_deg,
                                   each.range_m,
                                   each.doppler,
                                   each.snr_db,
                                   each.background_db,
                                   verdicts.at(static_cast<std::size_t>(each.verdict))));
    }
    py::list fields;
    for (const char* name : { "angle_deg", "range_m", "doppler", "snr_db", "background_db" }) {
        fields.append(py::make_tuple(name, "f8"));
    }
    fields.append(py::make_tuple("verdict", "U10"));
    return py::module_::import("numpy").attr("array")(rows, fields);
}

} // namespace

void bind_detection(py::module_& isac, py::module_& kernels)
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
                         velocity_mps,
                         time_s,
                         elevation_deg,
                         angle_error_deg,
                         range_error_m,
                         velocity_error_mps,
                         elevation_error_deg,
                         path_m,
                         path_error_m,
                         transmitter_x_m,
                         transmitter_y_m,
                         transmitter_z_m);
    isac.attr("DETECTION") = py::dtype::of<detection>();

    kernels.def("monostatic_equivalent",
                py::overload_cast<const parameters&>(&kernel::monostatic_equivalent),
                "params"_a);

    const detector_settings defaults;
    py::class_<detector_settings>(kernels, "detector_settings")
        .def(py::init(&make_settings),
             py::kw_only(),
             "pfa"_a = defaults.pfa,
             "threshold"_a = defaults.threshold,
             "max_targets"_a = defaults.max_targets,
             "grid"_a = defaults.grid,
             "refine"_a = defaults.refine,
             "posterior_mean"_a = defaults.posterior_mean,
             "integrate"_a = defaults.integrate,
             "remove_clutter"_a = defaults.remove_clutter,
             "threads"_a = defaults.threads,
             "range_taper"_a = "none",
             "doppler_taper"_a = "none",
             "misfit_db"_a = defaults.misfit_db);

    using kernel::search_view;
    py::class_<search_view>(kernels, "search_view")
        .def_readonly("frame", &search_view::frame)
        .def_readonly("sector_deg", &search_view::sector_deg)
        .def_readonly("range_m", &search_view::range_m)
        .def_property_readonly(
            "range_angle",
            [](const search_view& self) {
                return py::array_t<float>({ self.angles, self.ranges }, self.range_angle.data());
            })
        .def_property_readonly("range_doppler",
                               [](const search_view& self) {
                                   return py::array_t<float>({ self.dopplers, self.ranges },
                                                             self.range_doppler.data());
                               })
        .def_property_readonly(
            "background",
            [](const search_view& self) {
                return py::array_t<float>({ self.dopplers, self.ranges }, self.background.data());
            })
        .def_property_readonly("peaks", &judged_peaks);

    py::class_<detector>(kernels, "detector")
        .def(py::init([](const parameters& params, const py::kwargs& settings) {
                 return std::make_unique<detector>(params, to_settings(settings));
             }),
             "params"_a)
        .def("set_kappa", locked(&kernel::detector::set_kappa), "kappa"_a)
        .def("set_coupling", &set_kernel_coupling<kernel::detector>, "coupling"_a)
        .def("request_view", locked(&kernel::detector::request_view))
        .def("take_view", locked(&kernel::detector::take_view))
        .def("detect",
             &detect,
             "y"_a,
             "x"_a,
             "sectors"_a,
             "kappas"_a = py::none(),
             "maps"_a.noconvert() = py::none(),
             "misfits_db"_a = py::none())
        .def("learn_and_detect", &learn_and_detect, "learner"_a, "y"_a, "x"_a, "sectors"_a)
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
        .def("expect", &kernel::detection_writer::expect, "params"_a, "integrate"_a)
        .def("commit", &kernel::detection_writer::commit)
        .def("abandon", &kernel::detection_writer::abandon);
}

kernel::detector_settings to_settings(const py::kwargs& settings)
{
    // Through Python, so that call_errors.py names a wrong keyword.
    return py::type::of<detector_settings>()(**settings).cast<detector_settings>();
}

} // namespace gr::isac::bindings
