// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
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
                    "coloured_noise"_a = result.coloured_noise);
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
        .def("movers",
             [](monitor& self, const cvector& kappa) {
                 return to_array(self.run([&](auto& inner) { return inner.movers(kappa); }));
             })
        .def("assess", [](monitor& self, const cvector& kappa) {
            return to_dict(self.run([&](auto& inner) { return inner.assess(kappa); }));
        });
}

} // namespace gr::isac::bindings
