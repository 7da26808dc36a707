// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <memory>

namespace gr::isac::kernel {

class fourier;

//! How a radio's transmitters fall short of the ideal ones that the defaults describe.
struct transmit_faults {
    //! How far a signal of unit power lies under the amplifier's saturation. If absent, the
    //! amplifier is linear.
    std::optional<double> backoff_db = std::nullopt;
    double skew = 0;      //!< The samples by which each transmitter lags the one before it.
    double ripple_db = 0; //!< How far each one's gain swings about that of the first, either way.
    cvector kappa = {};   //!< The transmitters' gains [M], or empty for ones.
};

/*!
 * What M transmitters make of their samples: an amplifier, and then a gain, a filter and a delay.
 *
 * The amplifier follows Rapp's curve of order 2, at four times the sample rate, so that what it
 * spreads out of the band does not fold back. The samples are taken as one period of a signal, such
 * as the body of a symbol, or a block whose ends are thrown away.
 */
class ISAC_API transmit_chain
{
public:
    /*!
     * \param params The number of transmitters.
     * \param length The samples in a period.
     * \param faults The faults.
     * \param seed Chooses the filters.
     */
    transmit_chain(const parameters& params,
                   int length,
                   const transmit_faults& faults,
                   std::uint64_t seed);
    ~transmit_chain();

    //! Sends one period.
    //! \param transmitter Its number, from 0.
    //! \param in [length].
    //! \param[out] out Room for [length]. It may be \p in.
    void apply(int transmitter, const cfloat* in, cfloat* out);

private:
    void amplify(cfloat* spectrum);

    std::optional<float> d_saturation; // a power
    std::vector<cvector> d_responses;  // empty if the chain changes nothing
    std::unique_ptr<fourier> d_forward, d_inverse, d_fine_forward, d_fine_inverse;
};

} // namespace gr::isac::kernel
