// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

namespace gr::isac::kernel {

//! How symbols become frames, and frames a dwell. By default each symbol is a frame.
struct framing {
    //! The fastest radial speed to see. Symbols are then summed into frames of up to λ/(8·v)
    //! seconds, in which a target at that speed turns by a quarter of a cycle and loses 0.9 dB.
    std::optional<double> max_speed_mps;
    //! The coherent processing interval. With a fastest speed, the default puts 1 m/s three
    //! Doppler cells from the clutter, or a quarter of that speed if this is less.
    std::optional<double> dwell_s;
    //! In samples, if some prefixes are longer than that of the parameters, as in LTE and 5G NR.
    std::optional<double> mean_prefix;
    //! If several transmitters take turns, the symbols after which each has had its turn. A frame
    //! is then a multiple of that. Otherwise it has at least two symbols for each transmitter.
    std::optional<int> turn_symbols = std::nullopt;
};

//! The even grid of time on which frames lie.
struct ISAC_API frame_grid {
    //! For the samples of a radio, whose own rate gives the time.
    //! \param params The waveform, and the carrier if a speed is given.
    //! \param settings What is to be seen.
    frame_grid(const parameters& params, const framing& settings);

    //! For frames that were made before.
    //! \param params, settings As above. The mean prefix is not used.
    //! \param spacing_s The time from one of those frames to the next. They count as the symbols.
    frame_grid(const parameters& params, const framing& settings, double spacing_s);

    double symbol_s;      //!< The mean time from one symbol to the next.
    int symbols = 1;      //!< The symbols in a frame.
    int dwell_frames = 1; //!< The frames in a dwell; 1 if none was asked for.

    //! \return The time from one frame to the next.
    double interval_s() const { return symbols * symbol_s; }
};

/*!
 * Sums symbols into one frame. On each subcarrier,
 *
 *     x′ = √Σ|x|²,    Y′ = Σ Y·conj(x) / x′,
 *
 * so that Y′ = H·x′ + white noise of the same power as before, whatever the symbols carry.
 *
 * A target that turns by more than half a cycle in a frame looks like a slower one. The slope
 * Σ (t − t̄)·Y·conj(x) / x′ tells the two apart, where t is a symbol's time in frames and t̄ its
 * mean under the weights |x|². Nothing that stands still shows in it.
 */
class ISAC_API frame_sum
{
public:
    //! \param params The array and the waveform.
    //! \param symbols The number of symbols in a frame.
    frame_sum(const parameters& params, int symbols);

    //! Takes the next symbol.
    //! \param y Y [N, S], or null for a symbol that is missing.
    //! \param x x [S].
    //! \return Whether the frame is whole, so that take() must follow.
    bool add(const cfloat* y, const cfloat* x);

    //! Writes the frame, and starts the next.
    //! \param[out] y Room for Y′ [N, S].
    //! \param[out] x Room for x′ [S], which is real.
    //! \param[out] slope Null, or room for [N, S].
    void take(cfloat* y, cfloat* x, cfloat* slope);

private:
    int d_elements;
    int d_subcarriers;
    int d_symbols;
    int d_added = 0;
    bool d_empty = true;
    cvector d_sums;
};

} // namespace gr::isac::kernel
