// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning.h"

#include <SoapySDR/Modules.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::isac::soapy {
namespace {

// Fractional synthesisers miss by far less, and a crystal is off by more.
constexpr double tolerance = 1e-6;

template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

const char* name_of(int direction) { return direction == SOAPY_SDR_RX ? "receive" : "transmit"; }

bool granted(double given, double asked) { return std::abs(given - asked) <= tolerance * asked; }

void choose_antenna(SoapySDR::Device& device,
                    int direction,
                    std::size_t channel,
                    const std::string& name)
{
    const auto names = device.listAntennas(direction, channel);
    if (std::find(names.begin(), names.end(), name) == names.end()) {
        std::string list;
        for (const auto& each : names) {
            list += (list.empty() ? "" : ", ") + each;
        }
        refuse("it has no ", name_of(direction), " antenna named ", name, ", but only ", list);
    }
    device.setAntenna(direction, channel, name);
}

//! Opens the analogue filter to the sample rate, or as near to that as it goes.
void open_filter(SoapySDR::Device& device, int direction, std::size_t channel, double rate_hz)
{
    const auto ranges = device.getBandwidthRange(direction, channel);
    if (!ranges.empty()) {
        const auto fits = std::find_if(ranges.begin(), ranges.end() - 1, [&](const auto& range) {
            return range.maximum() >= rate_hz;
        });
        device.setBandwidth(
            direction, channel, std::clamp(rate_hz, fits->minimum(), fits->maximum()));
    }
}

} // namespace

void device_closer::operator()(SoapySDR::Device* device) const { SoapySDR::Device::unmake(device); }

device_handle open_device(const SoapySDR::Kwargs& arguments, const std::string& module)
{
    const std::string& driver = arguments.at("driver");
    const auto loaded = [&] { return SoapySDR::Registry::listMakeFunctions().count(driver) > 0; };
    std::string failure;
    if (!loaded() && module.empty()) {
        SoapySDR::loadModules();
    } else if (!loaded()) {
        failure = SoapySDR::loadModule(module); // which also keeps all others from being loaded
    }
    if (!loaded()) {
        throw missing_driver(failure);
    }
    return device_handle(SoapySDR::Device::make(arguments));
}

void tune(
    SoapySDR::Device& device, int direction, const chain& wanted, double rate_hz, double carrier_hz)
{
    const char* name = name_of(direction);
    if (const auto count = device.getNumChannels(direction); count < wanted.channels) {
        refuse("it has ", count, ' ', name, " channel(s), not ", wanted.channels);
    }
    for (std::size_t channel = 0; channel < wanted.channels + wanted.silent; ++channel) {
        if (!device.getFullDuplex(direction, channel)) {
            refuse("it cannot send and receive at the same time");
        }
        device.setSampleRate(direction, channel, rate_hz);
        device.setFrequency(direction, channel, carrier_hz);
        if (const double given = device.getFrequency(direction, channel);
            !granted(given, carrier_hz)) {
            refuse("it tunes to ", given / 1e6, " MHz, not to ", carrier_hz / 1e6, " MHz");
        }
        open_filter(device, direction, channel, rate_hz);
        if (!wanted.antenna.empty()) {
            choose_antenna(device, direction, channel, wanted.antenna);
        }
        // Not every driver that has AGC says so.
        if (direction == SOAPY_SDR_RX &&
            (device.hasGainMode(direction, channel) || device.getGainMode(direction, channel))) {
            device.setGainMode(direction, channel, false);
        }
        const auto range = device.getGainRange(direction, channel);
        if (!(range.minimum() <= wanted.gain_db && wanted.gain_db <= range.maximum())) {
            refuse("its ",
                   name,
                   " gain goes from ",
                   range.minimum(),
                   " to ",
                   range.maximum(),
                   " dB, not to ",
                   wanted.gain_db);
        }
        const bool silent = channel >= wanted.channels;
        device.setGain(direction, channel, silent ? range.minimum() : wanted.gain_db);
    }
}

void check_rate(const SoapySDR::Device& device, int direction, double rate_hz)
{
    if (const double given = device.getSampleRate(direction, 0); !granted(given, rate_hz)) {
        refuse(
            "it gives ", given / 1e6, " MS/s, not ", rate_hz / 1e6, ": ask for a rate that it has");
    }
}

} // namespace gr::isac::soapy
