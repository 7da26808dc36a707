// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/vector_target.h>

#include <spdlog/fmt/fmt.h>
#include <spdlog/fmt/ranges.h>

#include <system_error>

namespace gr::isac::bindings {

py::ssize_t
count_rows(const char* name, const py::array& values, const std::vector<py::ssize_t>& shape)
{
    const std::vector<py::ssize_t> found(values.shape(), values.shape() + values.ndim());
    if (found.empty() || !std::equal(found.begin() + 1, found.end(), shape.begin(), shape.end())) {
        throw input_error(fmt::format("{} must have the shape [frames, {}], not [{}]",
                                      name,
                                      fmt::join(shape, ", "),
                                      fmt::join(found, ", ")));
    }
    return found[0];
}

std::vector<kernel::target> to_targets(const target_rows& rows)
{
    constexpr std::size_t required_fields = 2;
    constexpr std::size_t all_fields = 5;
    std::vector<kernel::target> targets;
    for (auto row : rows) {
        if (row.size() < required_fields || row.size() > all_fields) {
            throw input_error(
                "a target is range (m) and angle (degrees), and optionally gain (dB), "
                "Doppler (cycles a frame) and elevation (degrees)");
        }
        row.resize(all_fields);
        targets.push_back({ row[0], row[1], row[2], row[3], row[4] });
    }
    return targets;
}

namespace {

void raise_os_error(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const std::system_error& error) {
        PyErr_SetObject(PyExc_OSError, py::make_tuple(error.code().value(), error.what()).ptr());
    }
}

} // namespace

PYBIND11_MODULE(isac_python, isac)
{
    py::module_::import("gnuradio.gr"); // it registers the blocks' base classes

    py::register_local_exception<input_error>(isac, "InputError", PyExc_ValueError);
    py::register_local_exception_translator(raise_os_error);
    isac.def("report_failure", &report_failure, py::arg("block"), py::arg("cause"));
    isac.def("failure_count", &failure_count);
    isac.def("take_failures", &take_failures);
    py::class_<failure_watch>(isac, "failure_watch")
        .def(py::init())
        .def("cover_connected", &failure_watch::cover_connected, py::arg("block"))
        .def("cover", &failure_watch::cover, py::arg("blocks"))
        .def("failed", &failure_watch::failed)
        .def("take", &failure_watch::take);
    isac.attr("version") = ISAC_VERSION;

    py::module_ kernels = isac.def_submodule("kernel");
    kernels.def("vector_targets", &kernel::vector_targets);
    kernels.def("use_vector_target", &kernel::use_vector_target, py::arg("name"));

    bind_parameters(isac);
    bind_detection(isac, kernels);
    bind_learning(kernels);
    bind_reception(kernels);
    bind_simulation(isac, kernels);
    bind_radio(isac, kernels);
    bind_blocks(isac);
}

} // namespace gr::isac::bindings
