// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <string>

namespace gr::isac::kernel {

//! What a receiver is doing.
enum class receiver_state {
    searching,    //!< for the transmitted signal in the samples
    training,     //!< on the first symbols, before it gives their frames
    locked,       //!< to the direct path, whose carrier and clock it follows
    free_running, //!< at a given delay, with no direct path to follow
    recovering,   //!< the path that it followed has gone, and it looks for it again
};

//! As the enumerator is spelt.
ISAC_API std::string name_of(receiver_state state);

//! One fault, and what was done about it.
struct finding {
    std::string topic; //!< the same for as long as the fault lasts, whatever its figures
    std::string text;
};

//! What a demodulator has found out about its input. What is not known is absent or empty.
struct ISAC_API reception {
    std::optional<double> delay;      //!< samples before the waveform's first symbol, at first
    std::optional<double> leakage_db; //!< the direct path over the noise, in one frame
    //! With a given delay: how much later the first steady path is, in samples.
    std::optional<double> steady_path;
    std::vector<double> skews; //!< samples that each channel lags the first
    std::vector<int> swapped;  //!< channels with I and Q exchanged
    std::vector<int> deaf;     //!< channels that miss a direct path which others have
    std::uint64_t frames = 0;
    std::uint64_t frames_lost = 0; //!< stand-ins among those, for samples that went missing
    std::uint64_t gaps = 0;
    std::uint64_t dc_spikes = 0; //!< frames in which a DC spike's subcarriers were left out

    receiver_state state = receiver_state::searching;
    //! Why no echoes can be had, when that is so. It goes when they can.
    std::optional<std::string> no_lock;

    //! The transmitter's carrier and sample clock, above the receiver's.
    std::optional<double> carrier_offset_hz;
    std::optional<double> carrier_offset_ppm; //!< needs the carrier
    std::optional<double> clock_offset_ppm;
    //! The linewidth of the phase noise, where that disturbs a symbol.
    std::optional<double> linewidth_hz;

    //! The leakage that is left over the noise, sample by sample; -15 stands for any less.
    std::optional<double> leakage_left_db;
    //! Still echoes that are nearer than this are taken for leakage.
    std::optional<double> blind_range_m;
    //! The passband's highest gain over its lowest, in the worst channel.
    std::optional<double> passband_db;

    std::vector<double> levels_dbfs;   //!< each channel's power, where |sample| = 1 is 0 dB
    std::vector<double> clipped;       //!< each channel's largest share of values at a limit
    std::vector<double> iq_images_dbc; //!< each channel's image, before it is corrected
    std::vector<int> dead;             //!< channels that hold next to nothing, not even noise

    std::vector<double> tones_hz; //!< stray tones, from the receiver's centre frequency
    bool dc_spike = false;
    int noisy_subcarriers = 0;   //!< those weighed down by 3 dB or more, tones aside
    int aliased_subcarriers = 0; //!< those left out, since they change as the clocks slip
    //! What repeats with the loop over the noise at the loop's Dopplers, before it is removed.
    std::optional<double> loop_residue_db;

    std::uint64_t frames_hit = 0;     //!< stand-ins for symbols that interference hit
    std::uint64_t frames_trimmed = 0; //!< frames that lost only some subcarriers to it
    std::uint64_t frames_silent = 0;  //!< stand-ins for the silence between bursts
    std::uint64_t frames_invalid = 0; //!< stand-ins for symbols that held NaN or Inf

    //! Faults that no figure above shows.
    std::vector<finding> remarks;

    //! The sample at which the first frame begins, with those counted that were lost before it.
    std::optional<double> first_frame_sample;

    //! Each fault that was met.
    std::vector<finding> findings() const;

    //! The texts of those.
    std::vector<std::string> notes() const;
};

} // namespace gr::isac::kernel
