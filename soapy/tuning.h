// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Device.hpp>

#include <memory>
#include <stdexcept>

namespace gr::isac::soapy {

//! What one direction of a radio is set to.
struct chain {
    std::size_t channels = 1; // none for a transmitter that is left alone
    double gain_db = 0;
    std::string antenna; // empty for the driver's choice
    SoapySDR::Kwargs stream_arguments;
    std::size_t silent = 0; // more that send nothing, where the device has them
};

struct missing_driver : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct device_closer {
    void operator()(SoapySDR::Device* device) const;
};
using device_handle = std::unique_ptr<SoapySDR::Device, device_closer>;

//! Opens the device with the driver that `arguments` name, and asks no other driver.
//! `module` is the file of that driver, or empty for any that is installed.
//! Throws missing_driver if there is no such driver.
device_handle open_device(const SoapySDR::Kwargs& arguments, const std::string& module);

//! Sets one direction, with AGC off. Throws std::invalid_argument for what is not granted.
void tune(SoapySDR::Device& device,
          int direction,
          const chain& wanted,
          double rate_hz,
          double carrier_hz);

//! Throws std::invalid_argument unless the device runs at that rate.
void check_rate(const SoapySDR::Device& device, int direction, double rate_hz);

} // namespace gr::isac::soapy
