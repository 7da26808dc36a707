// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/isac/kernel/radio_faults.h>

#include <memory>

namespace gr::isac::kernel {

struct radio_settings {
    radio_faults faults;
    double snr_db = 15; //!< as kernel::noise has it; the faults' levels are over that noise
    bool add_noise = true;
    std::uint64_t seed = 0;
};

/*!
 * What a real radio makes of the N streams that an ideal one would receive.
 *
 * In order: sample clock, carrier and phase noise, interference, passband, IQ image, DC offset,
 * and last of all white noise. The filters are centred, so they add no delay: they wait for the
 * samples that they need. No result depends on how samples are pushed or pulled, and each fault
 * has its own random numbers, so that switching one off changes no other.
 */
class ISAC_API radio
{
public:
    radio(const parameters& params, const radio_settings& settings);
    ~radio();

    void push(const cfloat* const* channels, std::ptrdiff_t samples);

    //! Ends the input, so that the last samples can be pulled. Silence is taken to follow.
    void finish();

    //! Writes what is ready, up to \p room samples, and returns their number. Until finish(),
    //! samples become ready a symbol's length at a time.
    std::ptrdiff_t pull(cfloat* const* channels, std::ptrdiff_t room);

    //! How many samples come out while the first \p pushed go in.
    std::int64_t received_length(std::int64_t pushed) const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel
