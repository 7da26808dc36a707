// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/framing.h>
#include <gnuradio/isac/kernel/reception.h>

#include <functional>
#include <memory>

namespace gr::isac::kernel {

//! Transmitted samples that are read as they are needed, and repeat after the last.
struct stored_signal {
    std::uint64_t length = 0; //!< The number of samples.
    //! Writes `number` samples to `out`, from sample `first` on. They never pass `length`.
    std::function<void(std::uint64_t first, std::size_t number, cfloat* out)> read;
};

//! Says that the transmitted samples arrive through demodulator::push_reference().
struct streamed_signal {
};

/*!
 * The receiver: from the samples of N channels, and what was sent, to frames Y and x.
 *
 * The direct path, where there is one, gives the delay, the offsets of carrier and clock, and each
 * channel's skew, passband and IQ image. These are corrected, and the leakage is subtracted. Tones
 * and other transmitters' packets are left out with or without a direct path.
 *
 * The noise in Y is white. x is what was sent, times the gain that the passband and the whitening
 * leave each subcarrier, so an echo is γ·(κ ⊙ a)·(b ⊙ x)ᵀ as in the paper. A frame of zeros stands
 * in for a symbol that is lost, silent or hit by interference, so frame numbers count time.
 *
 * With framing::max_speed_mps, a frame is the frame_sum of several symbols. The report then still
 * counts symbols.
 *
 * With M transmitters, it takes parameters::receivers() channels and what each transmitter sent.
 * They may send at once, in turns or on combs of subcarriers. A frame then has all their pairs as
 * its elements, fitted by least squares over several symbols.
 *
 * Frames do not depend on how the samples are batched.
 */
class ISAC_API demodulator
{
public:
    /*!
     * Makes a receiver for a transmitter that repeats a loop.
     *
     * \param params The array and the waveform.
     * \param waveform The samples of the loop: whole symbols, each with its prefix first. The
     *        loops of several transmitters are equally long, and follow each other.
     * \param delay The samples that are received before an echo from zero range begins. If it is
     *        absent, the direct path is taken as zero range.
     * \param frames How symbols become frames.
     */
    demodulator(const parameters& params,
                const cvector& waveform,
                std::optional<double> delay,
                const framing& frames = {});

    //! Makes a receiver for a recording of what was sent.
    //! \param params, delay, frames As for a loop.
    //! \param sent It may have any length, start within a symbol, and hold gaps of silence.
    demodulator(const parameters& params,
                stored_signal sent,
                std::optional<double> delay,
                const framing& frames = {});

    //! Makes a receiver for a recording from each transmitter.
    //! \param params, delay, frames As for a loop.
    //! \param sent [M], of one length.
    demodulator(const parameters& params,
                std::vector<stored_signal> sent,
                std::optional<double> delay,
                const framing& frames = {});

    //! Makes a receiver that gets what was sent through push_reference(). That stream is as free
    //! as a recording, and may lead or lag the channels by up to 2²⁰ samples.
    //! \param params, delay, frames As for a loop.
    //! \param sent Chooses this constructor.
    demodulator(const parameters& params,
                streamed_signal sent,
                std::optional<double> delay,
                const framing& frames = {});

    ~demodulator();

    //! Takes the next received samples.
    //! \param channels N pointers, each to [length] samples.
    //! \param length The number of samples in each channel.
    void push(const cfloat* const* channels, std::size_t length);

    //! Takes the next transmitted samples, if they are a streamed_signal.
    //! \param samples [length].
    //! \param length The number of samples.
    void push_reference(const cfloat* samples, std::size_t length);

    //! The same for any number of transmitters.
    //! \param streams M pointers, each to [length] samples.
    //! \param length The number of samples of each transmitter.
    void push_references(const cfloat* const* streams, std::size_t length);

    //! Says that nothing more was sent.
    void end_reference();

    //! \return Whether next() has failed for want of transmitted samples, and not of received ones.
    bool needs_reference() const;

    //! \return How many samples push() can use now. More are never refused, but wait in memory.
    std::size_t room_for_samples() const;

    //! \return As room_for_samples(), for push_reference().
    std::size_t room_for_reference() const;

    //! Says that the samples end or break off here. Take the remaining frames with next(), and
    //! then resume() or stop.
    void pause();

    //! Goes on after a pause.
    //! \param lost The number of samples that went missing in each channel, if that is known.
    void resume(std::optional<std::uint64_t> lost);

    //! Says, in a pause, that the radio was retuned. The receiver then trains again.
    //! \param carrier_hz The new carrier.
    void retune(double carrier_hz);

    /*!
     * Writes the next frame.
     *
     * \param[out] y Room for [N, S].
     * \param[out] x Room for [S].
     * \param[out] symbols Null, or room for [N, symbol length] aligned samples, without the carrier
     *             offset and IQ images. Give it in every call or in none. With it, x is as sent.
     *             It needs frames of one symbol.
     * \param[out] slope Null, or room for the frame_sum's slope [N, S].
     * \return False if there is no frame until more samples are pushed.
     */
    bool next(cfloat* y, cfloat* x, cfloat* symbols = nullptr, cfloat* slope = nullptr);

    /*!
     * Moves searching, training and refits to a thread of their own. While one runs, next() returns
     * false, and what is pushed waits in memory. The frames are the same as without this.
     */
    void work_in_background();

    //! \return Whether such work is under way, so that next() will give more without more
    //! input. Do not call resume() or retune() meanwhile.
    bool is_busy() const;

    //! \return The samples that were pushed since that work began, which the report leaves out.
    std::size_t waiting_samples() const;

    //! Waits for that work to end.
    //! \param seconds The longest to wait.
    void wait(double seconds) const;

    //! \return The grid of time on which the frames lie.
    const frame_grid& grid() const;

    //! \return What the receiver has found out so far.
    const reception& report() const;

private:
    class impl;
    struct background;
    std::unique_ptr<impl> d_impl;
    std::unique_ptr<background> d_background;
};

} // namespace gr::isac::kernel
