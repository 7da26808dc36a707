// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/isac/kernel/demodulator.h>
#include <gnuradio/isac/kernel/echo_survey.h>
#include <gnuradio/isac/kernel/leakage_canceller.h>
#include <gnuradio/isac/kernel/turn_corrector.h>

namespace gr::isac::bindings {

namespace {

using namespace py::literals;

struct demodulator : shaped<kernel::demodulator> {
    template <typename... Rest>
    explicit demodulator(const parameters& params, const Rest&... rest)
        : shaped(params, rest...), transmitters(params.transmitters)
    {
    }

    py::ssize_t transmitters;
};

using maybe = std::optional<double>;

//! Arrays for so many frames, of which the first few get filled.
class frame_room
{
public:
    template <typename Kernel>
    frame_room(const shaped<Kernel>& shape, py::ssize_t frames, bool with_slopes)
        : d_subcarriers(shape.subcarriers),
          d_length(shape.elements * shape.subcarriers),
          d_y({ frames, shape.elements, shape.subcarriers }),
          d_x({ frames, shape.subcarriers }),
          d_slopes({ with_slopes ? frames : 0, shape.elements, shape.subcarriers }),
          d_starts{ d_y.mutable_data(),
                    d_x.mutable_data(),
                    with_slopes ? d_slopes.mutable_data() : nullptr }
    {
    }

    cfloat* y() const { return d_starts[0] + filled * d_length; }
    cfloat* x() const { return d_starts[1] + filled * d_subcarriers; }
    cfloat* slope() const
    {
        return d_starts[2] != nullptr ? d_starts[2] + filled * d_length : nullptr;
    }

    py::tuple arrays() const
    {
        const py::slice part(0, filled, 1);
        if (d_starts[2] == nullptr) {
            return py::make_tuple(d_y[part], d_x[part]);
        }
        return py::make_tuple(d_y[part], d_x[part], d_slopes[part]);
    }

    py::ssize_t filled = 0;

private:
    py::ssize_t d_subcarriers;
    py::ssize_t d_length;
    array<cfloat> d_y;
    array<cfloat> d_x;
    array<cfloat> d_slopes;
    std::array<cfloat*, 3> d_starts;
};

py::tuple take_frames(demodulator& self, py::ssize_t most)
{
    frame_room room(self, most, false);
    self.run([&](auto& inner) {
        while (room.filled < most && inner.next(room.y(), room.x())) {
            ++room.filled;
        }
    });
    return room.arrays();
}

using writable = py::array_t<cfloat, py::array::c_style>;

py::ssize_t fill_frames(demodulator& self, writable& y, writable& x, std::optional<writable> slopes)
{
    const py::ssize_t most = count_rows("Y", y, { self.elements, self.subcarriers });
    if (count_rows("x", x, { self.subcarriers }) != most ||
        (slopes &&
         count_rows("the slopes", *slopes, { self.elements, self.subcarriers }) != most)) {
        throw input_error("Y, x and the slopes must have room for the same number of frames");
    }
    const std::array starts{ y.mutable_data(),
                             x.mutable_data(),
                             slopes ? slopes->mutable_data() : nullptr };
    const py::ssize_t length = self.elements * self.subcarriers;
    return self.run([&](auto& inner) {
        py::ssize_t i = 0;
        while (i < most && inner.next(starts[0] + i * length,
                                      starts[1] + i * self.subcarriers,
                                      nullptr,
                                      starts[2] != nullptr ? starts[2] + i * length : nullptr)) {
            ++i;
        }
        return i;
    });
}

void bind_framing(py::module_& kernels)
{
    using kernel::frame_grid;
    py::class_<frame_grid>(kernels, "frame_grid")
        .def(
            py::init([](const parameters& params,
                        maybe max_speed_mps,
                        maybe dwell_s,
                        maybe mean_prefix,
                        maybe spacing_s,
                        std::optional<int> turn_symbols) {
                const kernel::framing settings{ max_speed_mps, dwell_s, mean_prefix, turn_symbols };
                return spacing_s ? frame_grid(params, settings, *spacing_s)
                                 : frame_grid(params, settings);
            }),
            "params"_a,
            py::kw_only(),
            "max_speed_mps"_a = py::none(),
            "dwell_s"_a = py::none(),
            "mean_prefix"_a = py::none(),
            "spacing_s"_a = py::none(),
            "turn_symbols"_a = py::none())
        .def_readonly("symbol_s", &frame_grid::symbol_s)
        .def_readonly("symbols", &frame_grid::symbols)
        .def_readonly("dwell_frames", &frame_grid::dwell_frames)
        .def_property_readonly("interval_s", &frame_grid::interval_s);

    using sum = shaped<kernel::frame_sum>;
    py::class_<sum>(kernels, "frame_sum")
        .def(py::init<const parameters&, int>(), "params"_a, "symbols"_a)
        .def(
            "add",
            [](sum& self, const array<cfloat>& y, const array<cfloat>& x) {
                const auto symbols = self.frames(y, x);
                frame_room room(self, static_cast<py::ssize_t>(symbols.size()), true);
                self.run([&](auto& inner) {
                    for (const auto& each : symbols) {
                        if (inner.add(each.y, each.x)) {
                            inner.take(room.y(), room.x(), room.slope());
                            ++room.filled;
                        }
                    }
                });
                return room.arrays();
            },
            "y"_a,
            "x"_a);
}

void bind_turns(py::module_& kernels)
{
    using corrector = shaped<kernel::turn_corrector>;
    py::class_<corrector>(kernels, "turn_corrector")
        .def(py::init<const parameters&, int>(), "params"_a, "reach"_a)
        .def(
            "add",
            [](corrector& self,
               const array<cfloat>& y,
               const array<cfloat>& x,
               const std::vector<double>& lags) {
                const auto frames = self.frames(y, x);
                if (lags.size() != static_cast<std::size_t>(self.inner.transmitters())) {
                    throw input_error("there must be one lag for each transmitter");
                }
                self.run([&](auto& inner) {
                    for (const auto& each : frames) {
                        inner.add(each.y, each.x, lags.data());
                    }
                });
            },
            "y"_a,
            "x"_a,
            "lags"_a)
        .def(
            "take",
            [](corrector& self, py::ssize_t most, bool at_end) {
                frame_room room(self, most, false);
                self.run([&](auto& inner) {
                    while (room.filled < most && inner.take(room.y(), room.x(), nullptr, at_end)) {
                        ++room.filled;
                    }
                });
                return room.arrays();
            },
            "most"_a,
            "at_end"_a = false);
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
        .def_readonly("passband_doubt_db", &reception::passband_doubt_db)
        .def_property_readonly("direct_path",
                               [](const reception& self) { return to_array(self.direct_path); })
        .def_readonly("transmitter_skews", &reception::transmitter_skews)
        .def_readonly("distortion_dbc", &reception::distortion_dbc)
        .def_readonly("jitter_deg", &reception::jitter_deg)
        .def_readonly("frames_blanked", &reception::frames_blanked)
        .def_readonly("frames_foreign", &reception::frames_foreign)
        .def_readonly("hit_channel", &reception::hit_channel)
        .def_readonly("breaks", &reception::breaks)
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
        .def("corrections",
             [](const reception& self) {
                 py::dict texts;
                 for (const auto& [topic, text, corrected] : self.findings()) {
                     if (corrected) {
                         texts[topic.c_str()] = text;
                     }
                 }
                 return texts;
             })
        .def("findings", [](const reception& self) {
            py::dict texts;
            for (const auto& each : self.findings()) {
                texts[each.topic.c_str()] = each.text;
            }
            return texts;
        });
}

//! What Python's read(first, number) gave last, which has a row for each transmitter. The kernel
//! runs without the GIL, so that is taken both to call the function and to free it.
struct python_reader {
    py::function read;
    array<cfloat> samples;
    std::array<std::uint64_t, 2> stretch{};
};

std::vector<kernel::stored_signal> stored(int transmitters, std::uint64_t length, py::function read)
{
    const std::shared_ptr<python_reader> held(new python_reader{ std::move(read), {}, {} },
                                              [](python_reader* last) {
                                                  const py::gil_scoped_acquire gil;
                                                  delete last;
                                              });
    std::vector<kernel::stored_signal> signals;
    signals.reserve(transmitters);
    for (int m = 0; m < transmitters; ++m) {
        signals.push_back(
            { length, [=](std::uint64_t first, std::size_t number, cfloat* out) {
                 const py::gil_scoped_acquire gil;
                 if (const std::array<std::uint64_t, 2> wanted{ first, number };
                     wanted != held->stretch) {
                     held->samples = array<cfloat>(held->read(first, number));
                     if (static_cast<std::size_t>(held->samples.size()) != number * transmitters) {
                         throw input_error(
                             "the transmit waveform is shorter than it was when it was opened");
                     }
                     held->stretch = wanted;
                 }
                 std::copy_n(held->samples.data() + m * number, number, out);
             } });
    }
    return signals;
}

//! Where each row of \p samples starts. Throws unless it has so many, one for each of \p what.
std::vector<const cfloat*>
streams_of(const array<cfloat>& samples, py::ssize_t rows, const char* what)
{
    if (samples.ndim() != 2 || samples.shape(0) != rows) {
        throw input_error(std::string("the samples must have a row for each ") + what);
    }
    return rows_of(samples.data(), rows, samples.size() / rows);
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
                         maybe delay,
                         maybe max_speed_mps,
                         maybe dwell_s,
                         maybe mean_prefix,
                         std::optional<int> turn_symbols) {
                 if (waveform && params.transmitters > 1) {
                     streams_of(*waveform, params.transmitters, "transmitter");
                 }
                 const kernel::framing frames{ max_speed_mps, dwell_s, mean_prefix, turn_symbols };
                 return waveform ? std::make_unique<demodulator>(
                                       params, to_vector(*waveform), delay, frames)
                                 : std::make_unique<demodulator>(
                                       params, kernel::streamed_signal{}, delay, frames);
             }),
             "params"_a,
             "waveform"_a,
             "delay"_a = py::none(),
             py::kw_only(),
             "max_speed_mps"_a = py::none(),
             "dwell_s"_a = py::none(),
             "mean_prefix"_a = py::none(),
             "turn_symbols"_a = py::none())
        .def_static(
            "reading",
            [](const parameters& params,
               std::uint64_t length,
               py::function read,
               maybe delay,
               maybe max_speed_mps,
               maybe dwell_s,
               maybe mean_prefix,
               std::optional<int> turn_symbols) {
                return std::make_unique<demodulator>(
                    params,
                    stored(params.checked().transmitters, length, std::move(read)),
                    delay,
                    kernel::framing{ max_speed_mps, dwell_s, mean_prefix, turn_symbols });
            },
            "params"_a,
            "length"_a,
            "read"_a,
            "delay"_a = py::none(),
            py::kw_only(),
            "max_speed_mps"_a = py::none(),
            "dwell_s"_a = py::none(),
            "mean_prefix"_a = py::none(),
            "turn_symbols"_a = py::none())
        .def(
            "push_reference",
            [](demodulator& self, const array<cfloat>& samples) {
                const auto streams = self.transmitters == 1
                                         ? std::vector{ samples.data() }
                                         : streams_of(samples, self.transmitters, "transmitter");
                const py::ssize_t length = samples.size() / self.transmitters;
                self.run([&](auto& inner) { inner.push_references(streams.data(), length); });
            },
            "samples"_a)
        .def("end_reference",
             [](demodulator& self) { self.run([](auto& inner) { inner.end_reference(); }); })
        .def(
            "retune",
            [](demodulator& self, double carrier_hz) {
                self.run([&](auto& inner) { inner.retune(carrier_hz); });
            },
            "carrier_hz"_a)
        .def(
            "push",
            [](demodulator& self, const array<cfloat>& samples) {
                const auto channels =
                    streams_of(samples, self.elements / self.transmitters, "channel");
                const py::ssize_t length = samples.shape(1);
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
        .def("fill", &fill_frames, "y"_a.noconvert(), "x"_a.noconvert(), "slopes"_a.noconvert())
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
    bind_framing(kernels);
    bind_turns(kernels);
    bind_demodulator(kernels);
    bind_canceller(kernels);
}

} // namespace gr::isac::bindings
