// SPDX-License-Identifier: GPL-3.0-or-later
// The simulated radio. Kernel and block take its faults as keywords, where None means not given.

#include "bindings.h"
#include <gnuradio/isac/radio.h>

#include <map>

namespace gr::isac::bindings {
namespace {

using namespace py::literals;
using kernel::radio_faults;
using names = std::vector<std::string>;
using rows = std::vector<std::vector<double>>;
using radio_kernel = shaped<kernel::radio>;

const std::map<std::string, double radio_faults::*>& numeric_faults()
{
    static const std::map<std::string, double radio_faults::*> fields{
        { "droop_db", &radio_faults::droop_db },
        { "ripple_db", &radio_faults::ripple_db },
        { "mismatch", &radio_faults::mismatch },
        { "crystal_ppm", &radio_faults::crystal_ppm },
        { "clock_ppm", &radio_faults::clock_ppm },
        { "carrier_ppm", &radio_faults::carrier_ppm },
        { "carrier_offset_hz", &radio_faults::carrier_offset_hz },
        { "wander_ppm", &radio_faults::wander_ppm },
        { "wander_period_s", &radio_faults::wander_period_s },
        { "linewidth_hz", &radio_faults::linewidth_hz },
    };
    return fields;
}

//! From rows of level, angle and optionally the field \p third.
template <typename Source, typename Third>
std::vector<Source> to_sources(const rows& given, Third Source::*third, const char* form)
{
    std::vector<Source> sources(given.size());
    for (std::size_t i = 0; i < given.size(); ++i) {
        if (given[i].size() != 2 && given[i].size() != 3) {
            throw input_error(form);
        }
        sources[i].level_db = given[i][0];
        sources[i].angle_deg = given[i][1];
        if (given[i].size() == 3) {
            sources[i].*third = given[i][2];
        }
    }
    return sources;
}

void set_fault(radio_faults& faults, const std::string& name, const py::handle& value)
{
    if (const auto field = numeric_faults().find(name); field != numeric_faults().end()) {
        faults.*field->second = value.cast<double>();
    } else if (name == "image_dbc") {
        faults.image_dbc = value.cast<double>();
    } else if (name == "dc_over_noise_db") {
        faults.dc_over_noise_db = value.cast<double>();
    } else if (name == "tones") {
        faults.tones = to_sources(
            value.cast<rows>(),
            &kernel::stray_tone::frequency_hz,
            "a tone is a level (dB) and an angle (degrees), and optionally a frequency (Hz)");
    } else if (name == "packets") {
        faults.packets = to_sources(
            value.cast<rows>(),
            &kernel::stray_packets::share,
            "packets are a level (dB) and an angle (degrees), and optionally a share of symbols");
    } else {
        throw input_error("a radio has no setting named '" + name + "'");
    }
}

radio_faults to_faults(bool typical, const names& without, const py::kwargs& given)
{
    radio_faults faults = typical ? radio_faults::typical() : radio_faults{};
    for (const auto& fault : without) {
        faults.remove(fault);
    }
    for (const auto& [key, value] : given) {
        const auto name = key.cast<std::string>();
        try {
            if (!value.is_none()) {
                set_fault(faults, name, value);
            }
        } catch (const py::cast_error&) {
            throw input_error(name +
                              (name == "tones" || name == "packets"
                                   ? " must be a list of tuples of numbers, not "
                                   : " must be a number, not ") +
                              py::repr(value).cast<std::string>());
        }
    }
    return faults;
}

py::dict to_dict(const radio_faults& faults)
{
    py::list tones;
    for (const auto& [level, angle, hz] : faults.tones) {
        tones.append(hz ? py::tuple(py::make_tuple(level, angle, *hz))
                        : py::tuple(py::make_tuple(level, angle)));
    }
    py::list packets;
    for (const auto& [level, angle, share] : faults.packets) {
        packets.append(py::make_tuple(level, angle, share));
    }
    py::dict fields("image_dbc"_a = faults.image_dbc,
                    "dc_over_noise_db"_a = faults.dc_over_noise_db,
                    "tones"_a = py::tuple(tones),
                    "packets"_a = py::tuple(packets));
    for (const auto& [name, field] : numeric_faults()) {
        fields[name.c_str()] = faults.*field;
    }
    return fields;
}

void push(radio_kernel& self, const array<cfloat>& samples)
{
    const auto channels = self.channels(samples);
    const py::ssize_t length = samples.shape(1);
    self.run([&](auto& inner) { inner.push(channels.data(), length); });
}

py::object pull(radio_kernel& self, py::ssize_t most)
{
    array<cfloat> samples({ self.elements, most });
    const auto channels = rows_of(samples.mutable_data(), self.elements, most);
    const py::ssize_t made =
        self.run([&](auto& inner) { return inner.pull(channels.data(), most); });
    return samples[py::make_tuple(py::ellipsis(), py::slice(0, made, 1))];
}

//! Gives \p bound the constructor that kernel and block share.
template <typename Class, typename Make>
Class& with_constructor(Class& bound, Make make)
{
    const kernel::radio_settings defaults;
    return bound.def(
        py::init([make](const parameters& params,
                        bool typical,
                        const names& without,
                        double snr_db,
                        bool add_noise,
                        std::uint64_t seed,
                        const py::kwargs& faults) {
            return make(params, { to_faults(typical, without, faults), snr_db, add_noise, seed });
        }),
        "params"_a,
        "typical"_a = false,
        "without"_a = names{},
        "snr_db"_a = defaults.snr_db,
        "add_noise"_a = defaults.add_noise,
        "seed"_a = defaults.seed);
}

} // namespace

void bind_radio(py::module_& isac, py::module_& kernels)
{
    kernels.def(
        "radio_faults",
        [](bool typical, const names& without) { return to_dict(to_faults(typical, without, {})); },
        "typical"_a = false,
        "without"_a = names{});

    py::class_<radio_kernel> kernel_class(kernels, "radio");
    with_constructor(kernel_class,
                     [](const parameters& params, const kernel::radio_settings& settings) {
                         auto made = std::make_unique<radio_kernel>(params, settings);
                         made->elements = params.receivers(); // the rows of its arrays
                         return made;
                     })
        .def("push", &push, "samples"_a)
        .def("finish", locked(&kernel::radio::finish))
        .def("pull", &pull, "most"_a)
        .def(
            "received_length",
            [](const radio_kernel& self, std::uint64_t pushed) {
                return self.inner.received_length(static_cast<std::int64_t>(pushed));
            },
            "pushed"_a);

    py::class_<radio, block, basic_block, radio::sptr> block_class(isac, "radio");
    with_constructor(block_class, &radio::make);
}

} // namespace gr::isac::bindings
