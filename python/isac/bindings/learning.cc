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
using kernel::calibration_monitor;
using kernel::em_learner;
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

//! From None or a Python Calibration, of which a learner reads only these fields.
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

template <typename Kernel>
void reset(shaped<Kernel>& self, const py::object& saved)
{
    const auto guess = to_guess(saved);
    self.run([&](Kernel& inner) { inner.reset(guess); });
}

using learner = shaped<em_learner>;

array<cfloat> learn(learner& self,
                    const array<cfloat>& y,
                    const array<cfloat>& x,
                    const array<double>& sectors,
                    kernel::projection_queue* queue,
                    std::uint64_t first)
{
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
}

py::list coupling_changes(learner& self)
{
    py::list changes;
    for (const auto& [frame, coupling] :
         self.run([](auto& inner) { return inner.coupling_changes(); })) {
        changes.append(py::make_tuple(frame, to_matrix(coupling)));
    }
    return changes;
}

std::vector<std::pair<std::size_t, double>> misfit_changes(learner& self)
{
    std::vector<std::pair<std::size_t, double>> changes;
    for (const auto& [frame, known] : self.run([](auto& inner) { return inner.snapshots(); })) {
        changes.emplace_back(frame, known->misfit_db.value_or(0));
    }
    return changes;
}

void bind_em_learner(py::module_& kernels)
{
    py::class_<learner>(kernels, "em_learner")
        .def(py::init([](const parameters& params, double memory, const maybe_pair& anchor) {
                 return std::make_unique<learner>(params, memory, to_anchor(anchor));
             }),
             "params"_a,
             "memory"_a,
             "anchor"_a)
        .def("learn", &learn, "y"_a, "x"_a, "sectors"_a, "queue"_a = py::none(), "first"_a = 0)
        .def("set_run_length", locked(&em_learner::set_run_length), "frames"_a)
        .def("finish", locked(&em_learner::finish))
        .def("reset", &reset<em_learner>, "guess"_a)
        .def("set_memory", locked(&em_learner::set_memory), "memory"_a)
        .def("set_integrate", locked(&em_learner::set_integrate), "frames"_a)
        .def("set_known_angle", locked(&em_learner::set_known_angle), "angle_deg"_a)
        .def("set_coupling", locked(&em_learner::set_coupling), "learned"_a)
        .def("set_direct_path", locked(&em_learner::set_direct_path), "response"_a)
        .def("coupling_changes", &coupling_changes)
        .def("misfit_changes", &misfit_changes)
        .def(
            "set_anchor",
            [](learner& self, const maybe_pair& anchor) {
                self.run([&](auto& inner) { inner.set_anchor(to_anchor(anchor)); });
            },
            "anchor"_a)
        .def("set_parameters", locked(&em_learner::set_parameters), "params"_a)
        .def("current",
             [](learner& self) {
                 return to_dict(self.run([](auto& inner) { return inner.current(); }));
             })
        .def_property_readonly("revision",
                               [](const learner& self) { return self.inner.revision(); });
}

using monitor = shaped<calibration_monitor>;

void observe(monitor& self,
             const array<cfloat>& y,
             const array<cfloat>& x,
             const array<double>& sectors,
             const array<cfloat>& kappa)
{
    const auto frames = self.frames(y, x, sectors);
    const cvector in_use = to_vector(kappa);
    self.run([&](auto& inner) { inner.observe(frames, in_use); });
}

void configure(monitor& self, const parameters& params, const maybe_pair& anchor, int integrate)
{
    self.run([&](auto& inner) { inner.configure(params, to_anchor(anchor), integrate); });
}

void bind_monitor(py::module_& kernels)
{
    py::class_<monitor>(kernels, "calibration_monitor")
        .def(py::init([](const parameters& params, const maybe_pair& anchor) {
                 return std::make_unique<monitor>(params, to_anchor(anchor));
             }),
             "params"_a,
             "anchor"_a)
        .def("observe", &observe, "y"_a, "x"_a, "sectors"_a, "kappa"_a)
        .def("finish", locked(&calibration_monitor::finish))
        .def("reset", &reset<calibration_monitor>, "guess"_a)
        .def("configure", &configure, "params"_a, "anchor"_a, "integrate"_a)
        .def("set_known_angle", locked(&calibration_monitor::set_known_angle), "angle_deg"_a)
        .def("set_direct_path", locked(&calibration_monitor::set_direct_path), "response"_a)
        .def("set_coupling", locked(&calibration_monitor::set_coupling), "learned"_a)
        .def(
            "movers",
            [](monitor& self, const cvector& kappa) {
                return to_array(self.run([&](auto& inner) { return inner.movers(kappa); }));
            },
            "kappa"_a)
        .def(
            "assess",
            [](monitor& self, const cvector& kappa) {
                return to_dict(self.run([&](auto& inner) { return inner.assess(kappa); }));
            },
            "kappa"_a);
}

} // namespace

void bind_learning(py::module_& kernels)
{
    kernels.attr("DEFAULT_MEMORY") = em_learner::default_memory;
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
    bind_em_learner(kernels);
    bind_monitor(kernels);
}

} // namespace gr::isac::bindings
