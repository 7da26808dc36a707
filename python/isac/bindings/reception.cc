// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/demodulator.h>
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::bindings {

namespace {

using namespace py::literals;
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

} // namespace

void bind_reception(py::module_& kernels)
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

} // namespace gr::isac::bindings
