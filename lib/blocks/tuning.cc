// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include <gnuradio/isac/tuning.h>

#include <cmath>

namespace gr::isac {
namespace {

// A radio states the frequency that it reached, some hertz from the one that was asked for.
constexpr double tuning_error = 1e-6;

} // namespace

const pmt::pmt_t& carrier_key()
{
    static const pmt::pmt_t key = pmt::intern("rx_freq");
    return key;
}

tuning::change
tuning::follow(const pmt::pmt_t& value, std::uint64_t frame, const parameters& params)
{
    require((pmt::is_real(value) || pmt::is_integer(value)) && std::isfinite(pmt::to_double(value)),
            "an rx_freq tag must be a frequency in hertz, not {}",
            pmt::write_string(value));
    const double stated = pmt::to_double(value);
    // A radio at baseband, behind a mixer of its own, does not know the carrier.
    if (stated <= 0 || stated == d_carrier_hz) {
        return {};
    }
    change found{ d_carrier_hz.has_value(), {} };
    if (d_carrier_hz) {
        found.warning = fmt::format(
            "the radio was retuned from {:.10g} to {:.10g} Hz at frame {}{}",
            *d_carrier_hz,
            stated,
            frame,
            params.element_spacing_m ? ""
                                     : " (the elements are still taken to be half a wavelength "
                                       "apart, as the parameters give no spacing)");
    } else if (params.carrier_hz && std::abs(*params.carrier_hz - stated) > tuning_error * stated) {
        found.warning = fmt::format("the radio's rx_freq tag says {:.10g} Hz and the parameters "
                                    "{:.10g} Hz: the tag is followed from frame {}",
                                    stated,
                                    *params.carrier_hz,
                                    frame);
    }
    d_carrier_hz = stated;
    return found;
}

parameters tuning::applied_to(parameters params) const
{
    if (d_carrier_hz) {
        params.carrier_hz = d_carrier_hz;
    }
    return params;
}

} // namespace gr::isac
