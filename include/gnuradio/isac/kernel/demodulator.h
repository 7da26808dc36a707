// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <memory>
#include <string>

namespace gr::isac::kernel {

//! What a demodulator has found out about its input.
struct ISAC_API reception {
    std::optional<double> delay;      //!< samples before the waveform's first symbol
    std::optional<double> leakage_db; //!< the direct path over the noise, in one frame
    //! With a given delay: how much later the first steady path is, in samples.
    std::optional<double> steady_path;
    std::vector<double> skews; //!< samples that each channel lags the first
    std::vector<int> swapped;  //!< channels with I and Q exchanged
    std::vector<int> deaf;     //!< channels that miss a direct path which others have
    std::uint64_t frames = 0;
    std::uint64_t frames_lost = 0; //!< stand-ins among those
    std::uint64_t gaps = 0;
    std::uint64_t dc_spikes = 0; //!< frames whose DC subcarrier was blanked

    //! A sentence for each fault that was met, and what was done about it.
    std::vector<std::string> notes() const;
};

/*!
 * From the samples of N channels to frames Y and x.
 *
 * The direct transmit-to-receive path, where there is one, gives the delay, each channel's
 * skew and exchanged I and Q, and shows when samples go missing; it is then taken out.
 * A symbol that a gap may have touched gives a frame of zeros, so frames keep their numbers.
 */
class ISAC_API demodulator
{
public:
    /*!
     * \param waveform the looped transmit samples: whole symbols, prefix first
     * \param delay samples before the first symbol of a target at zero range; without it,
     *        the direct path is taken as zero range
     */
    demodulator(const parameters& params, const cvector& waveform, std::optional<double> delay);
    ~demodulator();

    void push(const cfloat* const* channels, std::size_t length);

    //! Says that no samples follow at once. Take the remaining frames, then resume() or stop.
    void pause();

    //! Goes on after a pause in which \p lost samples went missing, if that is known.
    void resume(std::optional<std::uint64_t> lost);

    /*!
     * Writes the next frame, or returns false if that needs more samples.
     *
     * \param symbols null, or room for [channels, symbol length] aligned samples
     */
    bool next(cfloat* y, cfloat* x, cfloat* symbols = nullptr);

    const reception& report() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel
