// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that make data. Impairment and noise work in place, which spares a copy.

#include "bindings.h"
#include <gnuradio/isac/kernel/frame_source.h>
#include <gnuradio/isac/kernel/impairment.h>
#include <gnuradio/isac/kernel/noise.h>
#include <gnuradio/isac/kernel/pairs.h>
#include <gnuradio/isac/stream_scene.h>

namespace gr::isac::bindings {
namespace {

using namespace py::literals;
using kernel::random_targets;
using in_place = py::array_t<cfloat, py::array::c_style>;

struct truth_row {
    std::uint64_t frame;
    double angle_deg;
    double range_m;
    std::complex<double> gamma;
    double doppler;
};

//! Collects what a scene knows of each frame.
struct scene_record {
    std::vector<interval> sectors;
    std::vector<truth_row> truth;

    void add(const kernel::scene& targets)
    {
        sectors.push_back(targets.sector_deg());
        for (const auto& [range, angle, gamma, doppler] : targets.truth()) {
            truth.push_back({ targets.frames() - 1, angle, range, gamma, doppler });
        }
    }

    //! The result for Python: \p received, the sectors [frames, 2], and the truth.
    py::tuple with(const py::array& received) const
    {
        const auto frames = static_cast<py::ssize_t>(sectors.size());
        return py::make_tuple(received,
                              array<double>({ frames, py::ssize_t{ 2 } },
                                            reinterpret_cast<const double*>(sectors.data())),
                              to_array(truth));
    }
};

using frame_source = shaped<kernel::frame_source>;
using scene = shaped<kernel::scene>;
using impairment = shaped<kernel::impairment>;
using noise = shaped<kernel::noise>;
using modulator = shaped<kernel::modulator>;

//! A kernel between M transmitters and N receivers.
template <typename Kernel>
struct with_ends : shaped<Kernel> {
    template <typename... Rest>
    explicit with_ends(const parameters& params, const Rest&... rest)
        : shaped<Kernel>(params, rest...),
          transmitters(params.transmitters),
          receivers(params.receivers())
    {
    }

    py::ssize_t transmitters;
    py::ssize_t receivers;
};

using sampled_scene = with_ends<kernel::stream_scene>;

struct transmit_chain : with_ends<kernel::transmit_chain> {
    using with_ends::with_ends;
    py::ssize_t length = 0;
};

using maybe_gains = std::optional<array<cfloat>>;

kernel::transmit_faults
to_faults(std::optional<double> backoff_db, double skew, double ripple_db, const maybe_gains& kappa)
{
    return { backoff_db, skew, ripple_db, kappa ? to_vector(*kappa) : cvector() };
}

//! Gives \p bound the constructor that the time-domain scene's kernel and block share.
template <typename Class, typename Make>
Class& with_scene_constructor(Class& bound, Make make)
{
    return bound.def(
        py::init([make](const parameters& params,
                        std::uint64_t seed,
                        const target_rows& targets,
                        std::optional<random_targets> random,
                        double delay,
                        const std::vector<double>& skews,
                        std::optional<double> leakage_db,
                        std::optional<double> backoff_db,
                        double skew,
                        double ripple_db,
                        const maybe_gains& kappa) {
            const auto faults = to_faults(backoff_db, skew, ripple_db, kappa);
            return make(
                params, seed, to_targets(targets), random, { delay, skews, leakage_db, faults });
        }),
        "params"_a,
        "seed"_a = 0,
        "targets"_a = target_rows{},
        "random"_a = py::none(),
        "delay"_a = 0,
        "skews"_a = std::vector<double>{},
        "leakage_db"_a = py::none(),
        "backoff_db"_a = py::none(),
        "transmitter_skew"_a = 0,
        "transmitter_ripple_db"_a = 0,
        "transmitter_kappa"_a = py::none());
}

array<cfloat> next_symbols(frame_source& self, py::ssize_t frames)
{
    array<cfloat> x({ frames, self.subcarriers });
    cfloat* room = x.mutable_data();
    self.run([&](auto& inner) {
        for (py::ssize_t i = 0; i < frames; ++i) {
            inner.next(room + i * self.subcarriers);
        }
    });
    return x;
}

py::tuple render(scene& self, const array<cfloat>& x)
{
    const py::ssize_t frames = count_rows("x", x, { self.subcarriers });
    array<cfloat> y({ frames, self.elements, self.subcarriers });
    cfloat* room = y.mutable_data();
    scene_record record;
    self.run([&](auto& inner) {
        for (py::ssize_t i = 0; i < frames; ++i) {
            inner.advance();
            inner.render(x.data() + i * self.subcarriers,
                         room + i * self.elements * self.subcarriers);
            record.add(inner);
        }
    });
    return record.with(y);
}

py::tuple propagate(sampled_scene& self, const array<cfloat>& symbols)
{
    const py::ssize_t length = self.symbol_length;
    const py::ssize_t frames =
        self.transmitters == 1 && symbols.ndim() != 3
            ? count_rows("the symbols", symbols, { length })
            : count_rows("the symbols", symbols, { self.transmitters, length });
    array<cfloat> received({ frames, self.receivers, length });
    cfloat* room = received.mutable_data();
    scene_record record;
    self.run([&](auto& inner) {
        for (py::ssize_t i = 0; i < frames; ++i) {
            const cfloat* sent = symbols.data() + i * self.transmitters * length;
            inner.apply(rows_of(sent, self.transmitters, length).data(),
                        rows_of(room + i * self.receivers * length, self.receivers, length).data());
            record.add(inner.targets());
        }
    });
    return record.with(received);
}

array<cfloat> send_nothing(sampled_scene& self, py::ssize_t samples)
{
    array<cfloat> received({ self.receivers, samples });
    const auto channels = rows_of(received.mutable_data(), self.receivers, samples);
    self.run([&](auto& inner) { inner.pause(samples, channels.data()); });
    return received;
}

array<cfloat> transmit(transmit_chain& self, const array<cfloat>& periods)
{
    const py::ssize_t count =
        count_rows("the periods", periods, { self.transmitters, self.length });
    array<cfloat> sent({ count, self.transmitters, self.length });
    cfloat* room = sent.mutable_data();
    self.run([&](auto& inner) {
        for (py::ssize_t i = 0; i < count * self.transmitters; ++i) {
            inner.apply(static_cast<int>(i % self.transmitters),
                        periods.data() + i * self.length,
                        room + i * self.length);
        }
    });
    return sent;
}

array<cfloat> modulate(modulator& self, const array<cfloat>& x)
{
    const py::ssize_t frames = count_rows("x", x, { self.subcarriers });
    array<cfloat> symbols({ frames, self.symbol_length });
    cfloat* room = symbols.mutable_data();
    self.run([&](auto& inner) {
        for (py::ssize_t i = 0; i < frames; ++i) {
            inner.modulate(x.data() + i * self.subcarriers, room + i * self.symbol_length);
        }
    });
    return symbols;
}

//! For frames [frames, N, any length], so that it serves symbols with their prefix too.
template <typename Kernel>
void apply_in_place(shaped<Kernel>& self, in_place& y)
{
    const py::ssize_t length = y.ndim() == 3 ? y.shape(2) : self.subcarriers;
    const py::ssize_t frames = count_rows("Y", y, { self.elements, length });
    cfloat* values = y.mutable_data();
    self.run([&](Kernel& inner) {
        for (py::ssize_t i = 0; i < frames; ++i, values += self.elements * length) {
            inner.apply(values, length, values);
        }
    });
}

} // namespace

void bind_simulation(py::module_& isac, py::module_& kernels)
{
    PYBIND11_NUMPY_DTYPE(truth_row, frame, angle_deg, range_m, gamma, doppler);
    isac.attr("TRUTH") = py::dtype::of<truth_row>();

    const random_targets paper;
    py::class_<random_targets>(isac, "random_targets")
        .def(py::init<int, double, bool, int, double>(),
             "count"_a = paper.count,
             "presence"_a = paper.presence,
             "random_sector"_a = paper.random_sector,
             "hold"_a = paper.hold,
             "max_doppler"_a = paper.max_doppler);

    isac.def(
        "draw_kappa",
        [](int elements,
           std::uint64_t seed,
           double phase_deg,
           const interval& gain,
           int transmitters) {
            return to_array(kernel::draw_kappa(elements, seed, phase_deg, gain, transmitters));
        },
        "elements"_a,
        "seed"_a = 0,
        "phase_deg"_a = 90,
        "gain"_a = interval{ 0.95, 1.05 },
        "transmitters"_a = 1);

    kernels.def(
        "ends_of",
        [](const array<cfloat>& kappa, int transmitters) {
            const auto ends = kernel::ends_of(to_vector(kappa), transmitters);
            return py::make_tuple(to_array(ends.transmitters), to_array(ends.receivers));
        },
        "kappa"_a,
        "transmitters"_a);

    py::class_<frame_source>(kernels, "frame_source")
        .def(py::init<const parameters&, std::uint64_t, int, const std::vector<int>&>(),
             "params"_a,
             "seed"_a = 0,
             "order"_a = 4,
             "unused"_a = std::vector<int>{})
        .def("next", &next_symbols, "frames"_a);

    py::class_<modulator>(kernels, "modulator")
        .def(py::init<const parameters&>(), "params"_a)
        .def("modulate", &modulate, "x"_a);

    py::class_<scene>(kernels, "scene")
        .def(py::init([](const parameters& params,
                         std::uint64_t seed,
                         const target_rows& targets,
                         std::optional<random_targets> random) {
                 return std::make_unique<scene>(params, seed, to_targets(targets), random);
             }),
             "params"_a,
             "seed"_a = 0,
             "targets"_a = target_rows{},
             "random"_a = py::none())
        .def("apply", &render, "x"_a);

    py::class_<transmit_chain>(kernels, "transmit_chain")
        .def(py::init([](const parameters& params,
                         int length,
                         std::uint64_t seed,
                         std::optional<double> backoff_db,
                         double skew,
                         double ripple_db,
                         const maybe_gains& kappa) {
                 auto made = std::make_unique<transmit_chain>(
                     params, length, to_faults(backoff_db, skew, ripple_db, kappa), seed);
                 made->length = length;
                 return made;
             }),
             "params"_a,
             "length"_a,
             "seed"_a = 0,
             "backoff_db"_a = py::none(),
             "transmitter_skew"_a = 0,
             "transmitter_ripple_db"_a = 0,
             "transmitter_kappa"_a = py::none())
        .def("apply", &transmit, "periods"_a);

    py::class_<stream_scene, sync_block, block, basic_block, stream_scene::sptr> scene_block(
        isac, "stream_scene");
    with_scene_constructor(scene_block, &stream_scene::make)
        .def(
            "set_targets",
            [](stream_scene& self, const target_rows& targets) {
                self.set_targets(to_targets(targets));
            },
            "targets"_a,
            without_gil());

    py::class_<sampled_scene> scene_kernel(kernels, "stream_scene");
    with_scene_constructor(
        scene_kernel,
        [](const parameters& params,
           std::uint64_t seed,
           const std::vector<kernel::target>& targets,
           std::optional<random_targets> random,
           const kernel::radio_path& path) {
            return std::make_unique<sampled_scene>(
                params, seed, kernel::scene(params, seed, targets, random), path);
        })
        .def("apply", &propagate, "symbols"_a)
        .def("pause", &send_nothing, "samples"_a);

    py::class_<impairment>(kernels, "impairment")
        .def(py::init<const parameters&, const cvector&, double, std::uint64_t>(),
             "params"_a,
             "kappa"_a,
             "drift_deg"_a = 0,
             "seed"_a = 0)
        .def("apply", &apply_in_place<kernel::impairment>, "y"_a.noconvert())
        .def("set_coupling", &set_kernel_coupling<kernel::impairment>, "coupling"_a)
        .def("jump", locked(&kernel::impairment::jump))
        .def_property_readonly("kappa",
                               [](const impairment& self) { return to_array(self.inner.kappa()); });

    py::class_<noise>(kernels, "noise")
        .def(py::init<const parameters&, double, std::uint64_t>(),
             "params"_a,
             "snr_db"_a = 15,
             "seed"_a = 0)
        .def("apply", &apply_in_place<kernel::noise>, "y"_a.noconvert())
        .def_property_readonly("power", [](const noise& self) { return self.inner.power(); });
}

} // namespace gr::isac::bindings
