// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/calibration_monitor.h>
#include <gnuradio/isac/kernel/em_learner.h>
#include <gnuradio/isac/kernel/projection_queue.h>

namespace gr::isac::bindings {

namespace {

using namespace py::literals;
using kernel::calibration;
using maybe_pair = std::optional<std::array<double, 2>>;

std::optional<kernel::anchor> to_anchor(const maybe_pair& place)
{
    return place ? std::optional(kernel::anchor{ (*place)[0], (*place)[1] }) : std::nullopt;
}

py::object to_matrix(const cvector& coupling)
{
    if (coupling.empty()) {
        return py::none();
    }
    const py::ssize_t elements = std::lround(std::sqrt(coupling.size()));
    return array<cfloat>({ elements, elements }, coupling.data());
}

py::object to_rows(const std::vector<vector3>& positions)
{
    if (positions.empty()) {
        return py::none();
    }
    return array<double>(py::cast(positions));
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
                    "angle_uncertainty_deg"_a = result.angle_uncertainty_deg,
                    "misfit_db"_a = result.misfit_db,
                    "channel_order"_a = py::tuple(py::cast(result.channel_order)),
                    "coloured_noise"_a = result.coloured_noise,
                    "coupling"_a = to_matrix(result.coupling),
                    "known_angles_needed"_a = result.known_angles_needed,
                    "element_positions_m"_a = to_rows(result.element_positions_m),
                    "elevation_uncertainty_deg"_a = result.elevation_uncertainty_deg,
                    "elevation_open"_a = result.elevation_open);
}

std::optional<calibration> to_guess(const py::object& saved)
{
    if (saved.is_none()) {
        return std::nullopt;
    }
    calibration guess;
    guess.kappa = saved.attr("kappa").cast<cvector>();
    guess.loss_db = saved.attr("loss_db").cast<std::optional<double>>();
    guess.misfit_db = saved.attr("misfit_db").cast<std::optional<double>>();
    guess.slope_source = saved.attr("slope_source").cast<std::string>();
    guess.angle_uncertainty_deg = saved.attr("angle_uncertainty_deg").cast<std::optional<double>>();
    guess.elevation_uncertainty_deg =
        saved.attr("elevation_uncertainty_deg").cast<std::optional<double>>();
    guess.elevation_open = saved.attr("elevation_open").cast<bool>();
    if (const py::object coupling = saved.attr("coupling"); !coupling.is_none()) {
        guess.coupling = to_vector(coupling.cast<array<cfloat>>());
    }
    return guess;
}

} // namespace

void bind_learning(py::module_& kernels)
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
    kernels.def(
        "is_uniform_line",
        [](const parameters& params) {
            return kernel::array_geometry(params).line_spacing().has_value();
        },
        "params"_a);
    py::class_<kernel::projection_queue, std::shared_ptr<kernel::projection_queue>>(
        kernels, "projection_queue")
        .def(py::init<>())
        .def("clear", &kernel::projection_queue::clear);
    py::class_<learner>(kernels, "em_learner")
        .def(py::init([](const parameters& params, double memory, const maybe_pair& anchor) {
                 return std::make_unique<learner>(params, memory, to_anchor(anchor));
             }),
             "params"_a,
             "memory"_a,
             "anchor"_a)
        .def(
            "learn",
            [](learner& self,
               const array<cfloat>& y,
               const array<cfloat>& x,
               const array<double>& sectors,
               kernel::projection_queue* queue,
               std::uint64_t first) {
                const auto frames = self.frames(y, x, sectors);
                array<cfloat> kappas({ y.shape(0), self.elements });
                cfloat* room = kappas.mutable_data();
                self.run([&](auto& inner) {
                    if (queue != nullptr) {
                        queue->learn(inner, frames, first, room);
                    } else {
                        inner.learn(frames, room);
                    }
                });
                return kappas;
            },
            "y"_a,
            "x"_a,
            "sectors"_a,
            "queue"_a = py::none(),
            "first"_a = 0)
        .def("set_run_length",
             [](learner& self, int frames) {
                 self.run([&](auto& inner) { inner.set_run_length(frames); });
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
        .def("set_integrate",
             [](learner& self, int frames) {
                 self.run([&](auto& inner) { inner.set_integrate(frames); });
             })
        .def("set_known_angle",
             [](learner& self, std::optional<double> angle_deg) {
                 self.run([&](auto& inner) { inner.set_known_angle(angle_deg); });
             })
        .def("set_coupling",
             [](learner& self, bool learned) {
                 self.run([&](auto& inner) { inner.set_coupling(learned); });
             })
        .def("coupling_changes",
             [](learner& self) {
                 py::list changes;
                 for (const auto& [frame, coupling] :
                      self.run([](auto& inner) { return inner.coupling_changes(); })) {
                     changes.append(py::make_tuple(frame, to_matrix(coupling)));
                 }
                 return changes;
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
        .def("finish", [](monitor& self) { self.run([](auto& inner) { inner.finish(); }); })
        .def("reset",
             [](monitor& self, const py::object& saved) {
                 const auto guess = to_guess(saved);
                 self.run([&](auto& inner) { inner.reset(guess); });
             })
        .def("configure",
             [](monitor& self, const parameters& params, const maybe_pair& anchor, int integrate) {
                 self.run(
                     [&](auto& inner) { inner.configure(params, to_anchor(anchor), integrate); });
             })
        .def("set_known_angle",
             [](monitor& self, std::optional<double> angle_deg) {
                 self.run([&](auto& inner) { inner.set_known_angle(angle_deg); });
             })
        .def("set_coupling",
             [](monitor& self, bool learned) {
                 self.run([&](auto& inner) { inner.set_coupling(learned); });
             })
        .def("movers",
             [](monitor& self, const cvector& kappa) {
                 return to_array(self.run([&](auto& inner) { return inner.movers(kappa); }));
             })
        .def("assess", [](monitor& self, const cvector& kappa) {
            return to_dict(self.run([&](auto& inner) { return inner.assess(kappa); }));
        });
}

} // namespace gr::isac::bindings
