// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/reception.h>

#include <functional>
#include <memory>

namespace gr::isac::kernel {

//! Transmitted samples that are read as they are needed, and repeat after the last.
struct stored_signal {
    std::uint64_t length = 0;
    //! Writes so many samples from the first on. They never pass \p length.
    std::function<void(std::uint64_t first, std::size_t number, cfloat* out)> read;
};

//! Says that the transmitted samples arrive through demodulator::push_reference().
struct streamed_signal {
};

/*!
 * The receiver: from the samples of N channels, and what was sent, to frames Y and x.
 *
 * The direct transmit-to-receive path, where there is one, gives the delay, the offsets of
 * carrier and clock, and each channel's skew, passband and IQ image. These are corrected, and
 * the path is taken out. Tones and other transmitters' packets are left out with or without it.
 *
 * The noise in Y is white. x is what was sent, times the gain that the passband and the
 * weights leave each subcarrier, so an echo is γ·(κ ⊙ a)·(b ⊙ x)ᵀ as in the paper. Where a
 * symbol is lost, hit or silent, a frame of zeros stands in, so frame numbers count time.
 *
 * Frames come up to 256 symbols late, and do not depend on how the samples are batched.
 *
 * In each constructor, \p delay is the number of received samples before the first transmitted
 * one of a target at zero range. Without it, the direct path is taken as zero range.
 */
class ISAC_API demodulator
{
public:
    //! \p waveform is sent in a loop: whole symbols, prefix first.
    demodulator(const parameters& params, const cvector& waveform, std::optional<double> delay);

    //! \p sent may have any length, start within a symbol, and hold gaps of silence.
    demodulator(const parameters& params, stored_signal sent, std::optional<double> delay);

    //! The same may hold of a stream, which may lead or lag by up to 2²⁰ samples.
    demodulator(const parameters& params, streamed_signal sent, std::optional<double> delay);

    ~demodulator();

    //! \p channels has N pointers, each to \p length samples.
    void push(const cfloat* const* channels, std::size_t length);

    void push_reference(const cfloat* samples, std::size_t length);

    //! Says that nothing more was sent.
    void end_reference();

    //! Whether next() has failed for want of transmitted samples, and not of received ones.
    bool needs_reference() const;

    //! How many samples each push may bring before memory is wasted. More are never refused.
    std::size_t room_for_samples() const;
    std::size_t room_for_reference() const;

    //! Says that no samples follow at once. Take the remaining frames, then resume() or stop.
    void pause();

    //! Goes on after a pause in which \p lost samples went missing, if that is known.
    void resume(std::optional<std::uint64_t> lost);

    //! Says, in a pause, that the radio is now at \p carrier_hz. All is learned anew.
    void retune(double carrier_hz);

    /*!
     * Writes the next frame, or returns false if that needs more samples.
     *
     * \param y room for [N, S]
     * \param x room for [S]
     * \param symbols null, or room for [N, symbol length] aligned samples, rid of the carrier
     *        offset and IQ images. With it, which must be from the first call on, x is as sent.
     */
    bool next(cfloat* y, cfloat* x, cfloat* symbols = nullptr);

    const reception& report() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel
