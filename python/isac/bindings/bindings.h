// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the bindings share. Their docstrings are in the stubs, in ../isac_python/.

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
using target_rows = std::vector<std::vector<double>>;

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
std::vector<kernel::target> to_targets(const target_rows& rows);

//! From the keywords of the Python class detector_settings.
kernel::detector_settings to_settings(const py::kwargs& settings);

//! A kernel, with the shape of its frames so that arrays can be checked against it.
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

    //! Calls \p call with the kernel. That releases the GIL, so a lock keeps other threads out.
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
        const py::ssize_t x_rows = count_rows("x", x, { subcarriers });
        const py::ssize_t sector_rows = count_rows("the sectors", sectors, { 2 });
        if ((x_rows != 1 && x_rows != count) || (sector_rows != 1 && sector_rows != count)) {
            throw input_error("x and the sectors must have one row, or one for each frame of Y");
        }
        std::vector<kernel::frame> views;
        views.reserve(count);
        for (py::ssize_t i = 0; i < count; ++i) {
            const double* sector = sectors.data(i % sector_rows);
            views.push_back({ y.data(i), x.data(i % x_rows), { sector[0], sector[1] } });
        }
        return views;
    }

    //! The same, for a kernel that reads no sector.
    std::vector<kernel::frame> frames(const array<cfloat>& y, const array<cfloat>& x) const
    {
        return frames(y, x, array<double>({ 1, 2 }, interval{}.data()));
    }

    //! Where each channel starts in \p samples. Throws unless that is [N, any length].
    std::vector<const cfloat*> channels(const array<cfloat>& samples) const
    {
        if (samples.ndim() != 2 || samples.shape(0) != elements) {
            throw input_error("the samples must have a row for each channel");
        }
        return rows_of(samples.data(), elements, samples.shape(1));
    }

    py::ssize_t elements;
    py::ssize_t subcarriers;
    py::ssize_t symbol_length;
    std::mutex mutex;
    Kernel inner;
};

//! Binds a kernel's \p method as it is, through shaped::run().
template <typename Kernel, typename Result, typename... Arguments>
auto locked(Result (Kernel::*method)(Arguments...))
{
    return [method](shaped<Kernel>& self, Arguments... arguments) {
        return self.run([&](Kernel& inner) { return (inner.*method)(arguments...); });
    };
}

//! Binds a kernel's set_coupling(), which takes None from Python for no coupling.
template <typename Kernel>
void set_kernel_coupling(shaped<Kernel>& self, const std::optional<array<cfloat>>& coupling)
{
    const cvector rows = to_coupling(coupling);
    self.run([&](Kernel& inner) { inner.set_coupling(rows); });
}

} // namespace gr::isac::bindings
