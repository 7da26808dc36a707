// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <string>

namespace gr::isac::kernel {

//! What a receiver is doing.
enum class receiver_state {
    searching,    //!< It looks for the transmitted signal in the samples.
    training,     //!< It measures the first symbols, before it gives their frames.
    locked,       //!< It follows the carrier and the clock of the direct path.
    free_running, //!< It keeps to a given delay, with no direct path to follow.
    recovering,   //!< The path that it followed has gone, and it looks for it again.
};

//! \return The name of the enumerator, such as "free_running".
//! \param state A receiver's state.
ISAC_API std::string name_of(receiver_state state);

//! One fault, and what was done about it.
struct finding {
    std::string topic;      //!< A short name that stays the same while the fault lasts.
    std::string text;       //!< Words for the user, with the latest figures.
    bool corrected = false; //!< Whether it has been put right, so that the user need not act.
};

//! What a demodulator has found out about its input. What is not known is absent or empty, and
//! channels are numbered from 0.
struct ISAC_API reception {
    //! The samples before the waveform's first symbol, when the receiver first aligned.
    std::optional<double> delay;
    std::optional<double> leakage_db; //!< The leakage over the noise, in one frame.
    //! With a given delay: how many samples later than that the first steady path is.
    std::optional<double> steady_path;
    std::vector<double> skews;     //!< The samples by which each channel lags the first, [N].
    std::vector<int> swapped;      //!< The channels whose I and Q are exchanged.
    std::vector<int> deaf;         //!< The channels that lack a direct path which others have.
    std::uint64_t frames = 0;      //!< All frames that were given out.
    std::uint64_t frames_lost = 0; //!< Frames of zeros, for samples that went missing.
    std::uint64_t gaps = 0;        //!< How many times samples went missing.
    std::uint64_t dc_spikes = 0;   //!< Frames in which a DC spike's subcarriers were left out.

    receiver_state state = receiver_state::searching; //!< What the receiver is doing.
    //! Why the receiver can give no echoes, for as long as that is so.
    std::optional<std::string> no_lock;

    //! How far the transmitter's carrier is above the receiver's.
    std::optional<double> carrier_offset_hz;
    std::optional<double> carrier_offset_ppm; //!< The same, if the carrier is known.
    //! How much faster the transmitter's sample clock is than the receiver's.
    std::optional<double> clock_offset_ppm;
    //! The linewidth of the phase noise, if that is enough to disturb a symbol.
    std::optional<double> linewidth_hz;

    //! The leakage that is left, over the noise of one sample. −15 stands for anything less.
    std::optional<double> leakage_left_db;
    //! The end of the blind zone, in which still echoes are taken for leakage.
    std::optional<double> blind_range_m;
    //! The passband's highest gain over its lowest, in the worst channel.
    std::optional<double> passband_db;

    std::vector<double> levels_dbfs;   //!< Each channel's power, [N]. A magnitude of 1 is 0 dB.
    std::vector<double> clipped;       //!< Each channel's largest share of clipped values, [N].
    std::vector<double> iq_images_dbc; //!< Each channel's IQ image before its correction, [N].
    std::vector<int> dead;             //!< The channels that hold next to nothing, not even noise.

    std::vector<double> tones_hz; //!< Stray tones, from the receiver's centre frequency.
    bool dc_spike = false;        //!< Whether there is a spike at DC.
    int noisy_subcarriers = 0;    //!< How many are weighted down by 3 dB or more, tones aside.
    int aliased_subcarriers = 0;  //!< How many are left out, since they change as the clocks slip.
    //! Always absent, and kept for programs that read it. See distortion_dbc.
    std::optional<double> loop_residue_db;

    std::uint64_t frames_hit = 0;     //!< Frames of zeros, for symbols that interference hit.
    std::uint64_t frames_trimmed = 0; //!< Frames that lost only some subcarriers to interference.
    std::uint64_t frames_silent = 0;  //!< Frames of zeros, for the silence between bursts.
    std::uint64_t frames_invalid = 0; //!< Frames of zeros, for symbols that held NaN or Inf.

    //! Faults that no figure above shows.
    std::vector<finding> remarks;

    //! The sample at which the first frame begins. Samples that were lost before it count too.
    std::optional<double> first_frame_sample;

    //! What the channels' passbands do not share, over their power. It may come from still echoes
    //! in the blind zone, and every echo then has copies that are about as far below it.
    std::optional<double> passband_doubt_db;

    //! The direct path's gain at each element, as an echo from its direction would have it in the
    //! frames. All share an arbitrary phase. It is empty unless the receiver is locked.
    cvector direct_path;

    //! The samples by which each transmitter lags the first, [M].
    std::vector<double> transmitter_skews;
    //! What the worst amplifier adds to the signal, over that signal, if it was seen to compress.
    std::optional<double> distortion_dbc;
    //! The RMS by which the channels' phases move against each other, if they were seen to.
    std::optional<double> jitter_deg;
    std::uint64_t frames_blanked = 0; //!< Symbols that lost only a few samples to an impulse.
    //! Of the symbols that were hit or trimmed, about how many by a signal from the air.
    std::uint64_t frames_foreign = 0;
    //! The channel that alone was at fault in most of the symbols that were hit or blanked.
    std::optional<int> hit_channel;

    static constexpr std::size_t most_breaks = 64; //!< The number of breaks that are kept.
    //! The latest frames that follow a gap of unknown length, by their numbers. The movers' phases
    //! break there, so no dwell should reach across.
    std::vector<std::uint64_t> breaks;

    //! \return Each fault that was met, with the remarks.
    std::vector<finding> findings() const;

    //! \return The texts of findings().
    std::vector<std::string> notes() const;
};

} // namespace gr::isac::kernel
