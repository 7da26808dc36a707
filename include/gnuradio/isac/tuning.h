// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <pmt/pmt.h>

namespace gr::isac {

//! \return The key "rx_freq". Its tag on Y is the radio's carrier in hertz, and holds until the
//! next.
ISAC_API const pmt::pmt_t& carrier_key();

//! The carrier that a stream's "rx_freq" tags state, which replaces that of the parameters.
class ISAC_API tuning
{
public:
    //! What one tag changed.
    struct change {
        bool retuned = false; //!< Whether an earlier tag stated another carrier.
        std::string warning;  //!< Words for the user, or empty if there is nothing to say.
    };

    /*!
     * Takes in one tag.
     *
     * \param value The carrier in hertz. A radio at baseband states 0, which is ignored.
     * \param frame The number of the tag's frame, for the warning.
     * \param params The parameters as the user gave them.
     * \return What the tag changed.
     */
    change follow(const pmt::pmt_t& value, std::uint64_t frame, const parameters& params);

    //! \return The carrier of the last tag, or nothing before the first.
    std::optional<double> carrier_hz() const { return d_carrier_hz; }

    //! \return The parameters with the carrier of the last tag, if there was one.
    //! \param params The parameters as the user gave them.
    parameters applied_to(parameters params) const;

private:
    std::optional<double> d_carrier_hz;
};

} // namespace gr::isac
