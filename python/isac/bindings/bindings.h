// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/calibration.h>
#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/scene.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

namespace gr::isac::bindings {

namespace py = pybind11;
using kernel::cfloat;
using kernel::cvector;

template <typename Value>
using array = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using without_gil = py::call_guard<py::gil_scoped_release>;

void bind_parameters(py::module_& isac);
void bind_detection(py::module_& isac, py::module_& kernels);
void bind_learning(py::module_& kernels);
void bind_reception(py::module_& kernels);
void bind_simulation(py::module_& isac, py::module_& kernels);
void bind_radio(py::module_& isac, py::module_& kernels);
void bind_blocks(py::module_& isac);

template <typename Value>
array<Value> to_array(const std::vector<Value>& values)
{
    return array<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline cvector to_vector(const array<cfloat>& values)
{
    return { values.data(), values.data() + values.size() };
}

//! A coupling matrix by rows; empty for None.
inline cvector to_coupling(const std::optional<array<cfloat>>& matrix)
{
    return matrix ? to_vector(*matrix) : cvector();
}

//! Where each row of [\p count, \p length] starts.
template <typename Value>
std::vector<Value*> rows_of(Value* first, py::ssize_t count, py::ssize_t length)
{
    std::vector<Value*> starts(count);
    for (py::ssize_t n = 0; n < count; ++n) {
        starts[n] = first + n * length;
    }
    return starts;
}

//! Throws unless \p values is [frames, \p shape...]. Returns the number of frames.
py::ssize_t
count_rows(const char* name, const py::array& values, const std::vector<py::ssize_t>& shape);

//! Targets from tuples of range, angle, and optionally gain, Doppler and elevation.
std::vector<kernel::target> to_targets(const std::vector<std::vector<double>>& rows);

kernel::detector_settings to_settings(const py::kwargs& settings);

//! A kernel with the shape of its frames. Its calls release the GIL, so they take turns.
template <typename Kernel>
struct shaped {
    template <typename... Rest>
    explicit shaped(const parameters& params, const Rest&... rest)
        : elements(params.elements),
          subcarriers(params.subcarriers),
          symbol_length(params.symbol_length()),
          inner(params, rest...)
    {
    }

    template <typename Call>
    auto run(const Call& call)
    {
        const py::gil_scoped_release release;
        const std::lock_guard lock(mutex);
        return call(inner);
    }

    //! From Y [frames, N, S], x [frames, S] and sectors [frames, 2]; one row may serve all.
    std::vector<kernel::frame>
    frames(const array<cfloat>& y, const array<cfloat>& x, const array<double>& sectors) const
    {
        const py::ssize_t count = count_rows("Y", y, { elements, subcarriers });
        const py::ssize_t sent = count_rows("x", x, { subcarriers });
        const py::ssize_t known = count_rows("the sectors", sectors, { 2 });
        if ((sent != 1 && sent != count) || (known != 1 && known != count)) {
            throw input_error("x and the sectors must have one row, or one for each frame of Y");
        }
        std::vector<kernel::frame> views;
        views.reserve(count);
        for (py::ssize_t i = 0; i < count; ++i) {
            const double* sector = sectors.data(i % known);
            views.push_back({ y.data(i), x.data(i % sent), { sector[0], sector[1] } });
        }
        return views;
    }

    py::ssize_t elements;
    py::ssize_t subcarriers;
    py::ssize_t symbol_length;
    std::mutex mutex;
    Kernel inner;
};

} // namespace gr::isac::bindings
