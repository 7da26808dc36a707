// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>
#include <gnuradio/isac/kernel/radio_faults.h>

#include <memory>

namespace gr::isac::kernel {

//! The faults and the noise of a simulated radio.
struct radio_settings {
    radio_faults faults;    //!< None by default.
    double snr_db = 15;     //!< As for kernel::noise. The faults' levels are over that noise.
    bool add_noise = true;  //!< Without the noise, `snr_db` still sets the faults' levels.
    std::uint64_t seed = 0; //!< Chooses the noise and all that is random in the faults.
};

/*!
 * Turns the N streams that an ideal radio would receive into those of a real one. N is
 * parameters::receivers().
 *
 * The faults come in this order: sample clock, carrier and phase noise, interference, passband, IQ
 * image, DC offset and white noise. The filters are centred, so they add no delay: they wait for
 * the samples that they need. No result depends on how samples are pushed or pulled. Each fault
 * has its own random numbers, so that switching one off changes no other.
 */
class ISAC_API radio
{
public:
    //! \param params The array, the waveform and the carrier.
    //! \param settings The faults and the noise.
    radio(const parameters& params, const radio_settings& settings);
    ~radio();

    //! Takes the next ideal samples.
    //! \param channels N pointers, each to [samples].
    //! \param samples The number of samples in each channel.
    void push(const cfloat* const* channels, std::ptrdiff_t samples);

    //! Ends the input, so that the last samples can be pulled. Silence is taken to follow.
    void finish();

    //! Writes the samples that are ready. Until finish(), they come a symbol's length at a time.
    //! \param[out] channels N pointers, each to room for [room].
    //! \param room The most samples to write to each channel.
    //! \return The number of samples that were written to each channel.
    std::ptrdiff_t pull(cfloat* const* channels, std::ptrdiff_t room);

    //! \return The number of received samples that take as long as \p pushed ideal ones. The two
    //! differ if the sample clock is off.
    //! \param pushed A number of samples from the start.
    std::int64_t received_length(std::int64_t pushed) const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel
