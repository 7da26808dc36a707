// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <pmt/pmt.h>

namespace gr::isac {

//! Tag "rx_freq" on Y: the radio's carrier in hertz. It holds until the next.
ISAC_API const pmt::pmt_t& carrier_key();

//! The carrier that a stream's "rx_freq" tags state, which replaces that of the parameters.
class ISAC_API tuning
{
public:
    struct change {
        bool retuned = false; //!< an earlier tag stated another carrier
        std::string warning;  //!< empty if there is nothing to say
    };

    //! Takes in the \p value of a tag on \p frame.
    change follow(const pmt::pmt_t& value, std::uint64_t frame, const parameters& params);

    //! Absent until the first tag.
    std::optional<double> carrier_hz() const { return d_carrier_hz; }

    //! \p params with the carrier of the last tag.
    parameters applied_to(parameters params) const;

private:
    std::optional<double> d_carrier_hz;
};

} // namespace gr::isac
