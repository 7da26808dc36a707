// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/demodulator.h>
#include <gnuradio/isac/kernel/echo_survey.h>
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

void bind_report(py::module_& kernels)
{
    using kernel::reception;
    py::class_<reception>(kernels, "reception")
        .def_readonly("delay", &reception::delay)
        .def_readonly("first_frame_sample", &reception::first_frame_sample)
        .def_readonly("leakage_db", &reception::leakage_db)
        .def_readonly("steady_path", &reception::steady_path)
        .def_readonly("skews", &reception::skews)
        .def_readonly("swapped", &reception::swapped)
        .def_readonly("deaf", &reception::deaf)
        .def_readonly("frames", &reception::frames)
        .def_readonly("frames_lost", &reception::frames_lost)
        .def_readonly("gaps", &reception::gaps)
        .def_readonly("dc_spikes", &reception::dc_spikes)
        .def_readonly("no_lock", &reception::no_lock)
        .def_readonly("carrier_offset_hz", &reception::carrier_offset_hz)
        .def_readonly("carrier_offset_ppm", &reception::carrier_offset_ppm)
        .def_readonly("clock_offset_ppm", &reception::clock_offset_ppm)
        .def_readonly("linewidth_hz", &reception::linewidth_hz)
        .def_readonly("leakage_left_db", &reception::leakage_left_db)
        .def_readonly("blind_range_m", &reception::blind_range_m)
        .def_readonly("passband_db", &reception::passband_db)
        .def_readonly("levels_dbfs", &reception::levels_dbfs)
        .def_readonly("clipped", &reception::clipped)
        .def_readonly("iq_images_dbc", &reception::iq_images_dbc)
        .def_readonly("dead", &reception::dead)
        .def_readonly("tones_hz", &reception::tones_hz)
        .def_readonly("dc_spike", &reception::dc_spike)
        .def_readonly("noisy_subcarriers", &reception::noisy_subcarriers)
        .def_readonly("aliased_subcarriers", &reception::aliased_subcarriers)
        .def_readonly("loop_residue_db", &reception::loop_residue_db)
        .def_readonly("frames_hit", &reception::frames_hit)
        .def_readonly("frames_trimmed", &reception::frames_trimmed)
        .def_readonly("frames_silent", &reception::frames_silent)
        .def_readonly("frames_invalid", &reception::frames_invalid)
        .def_property_readonly("state", [](const reception& self) { return name_of(self.state); })
        .def("notes", &reception::notes)
        .def("findings", [](const reception& self) {
            py::dict texts;
            for (const auto& [topic, text] : self.findings()) {
                texts[topic.c_str()] = text;
            }
            return texts;
        });
}

//! A signal whose samples come from Python's \p read(first, number). The kernel runs without the
//! GIL, so that is taken both to call \p read and to free it.
kernel::stored_signal stored(std::uint64_t length, py::function read)
{
    const std::shared_ptr<py::function> held(new py::function(std::move(read)),
                                             [](py::function* last) {
                                                 const py::gil_scoped_acquire gil;
                                                 delete last;
                                             });
    return { length, [held](std::uint64_t first, std::size_t number, cfloat* out) {
                const py::gil_scoped_acquire gil;
                const array<cfloat> samples((*held)(first, number));
                if (static_cast<std::size_t>(samples.size()) != number) {
                    throw input_error(
                        "the transmit waveform is shorter than it was when it was opened");
                }
                std::copy_n(samples.data(), number, out);
            } };
}

void bind_survey(py::module_& kernels)
{
    using survey = shaped<kernel::echo_survey>;
    py::class_<survey>(kernels, "echo_survey")
        .def(py::init<const parameters&>(), "params"_a)
        .def(
            "add",
            [](survey& self, const array<cfloat>& y, const array<cfloat>& x) {
                const auto frames = self.frames(y, x);
                self.run([&](auto& inner) {
                    for (const auto& each : frames) {
                        inner.add(each.y, each.x);
                    }
                });
            },
            "y"_a,
            "x"_a)
        .def("frames_with_echoes", [](survey& self) { return self.inner.frames_with_echoes(); })
        .def("skew", [](survey& self) { return self.inner.skew(); });
}

void bind_demodulator(py::module_& kernels)
{
    py::class_<demodulator>(kernels, "demodulator")
        .def(py::init([](const parameters& params,
                         const std::optional<array<cfloat>>& waveform,
                         std::optional<double> delay) {
                 return waveform
                            ? std::make_unique<demodulator>(params, to_vector(*waveform), delay)
                            : std::make_unique<demodulator>(
                                  params, kernel::streamed_signal{}, delay);
             }),
             "params"_a,
             "waveform"_a,
             "delay"_a = py::none())
        .def_static(
            "reading",
            [](const parameters& params,
               std::uint64_t length,
               py::function read,
               std::optional<double> delay) {
                return std::make_unique<demodulator>(
                    params, stored(length, std::move(read)), delay);
            },
            "params"_a,
            "length"_a,
            "read"_a,
            "delay"_a = py::none())
        .def(
            "push_reference",
            [](demodulator& self, const array<cfloat>& samples) {
                const cfloat* first = samples.data();
                const auto length = static_cast<std::size_t>(samples.size());
                self.run([&](auto& inner) { inner.push_reference(first, length); });
            },
            "samples"_a)
        .def("end_reference", locked(&kernel::demodulator::end_reference))
        .def("retune", locked(&kernel::demodulator::retune), "carrier_hz"_a)
        .def(
            "push",
            [](demodulator& self, const array<cfloat>& samples) {
                const auto channels = self.channels(samples);
                const py::ssize_t length = samples.shape(1);
                self.run([&](auto& inner) { inner.push(channels.data(), length); });
            },
            "samples"_a)
        .def("pause", locked(&kernel::demodulator::pause))
        .def("resume", locked(&kernel::demodulator::resume), "lost"_a)
        .def("take", &take_frames, "most"_a)
        .def("report", [](demodulator& self) {
            return self.run([](auto& inner) { return inner.report(); });
        });
}

void bind_canceller(py::module_& kernels)
{
    using canceller = shaped<kernel::leakage_canceller>;
    py::class_<canceller>(kernels, "leakage_canceller")
        .def(py::init<const parameters&, double>(), "params"_a, "delay"_a = 0)
        .def(
            "apply",
            [](canceller& self, const array<cfloat>& y, const array<cfloat>& x) {
                array<cfloat> cleaned(y.attr("copy")());
                const auto frames = self.frames(y, x);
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

void bind_reception(py::module_& kernels)
{
    bind_report(kernels);
    bind_survey(kernels);
    bind_demodulator(kernels);
    bind_canceller(kernels);
}

} // namespace gr::isac::bindings
