// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/correlator.h"
#include "kernel/receiver/acquisition/path_finder.h"

namespace gr::isac::kernel {

//! From this SNR on, noise never makes a path fade: that would take six standard deviations.
inline constexpr double clear_snr = 100;
//! A path has faded if it has less than this share of its power. A shift of one sample leaves a
//! quarter under the Hann taper, so a dropped sample counts as a fade.
inline constexpr double faded_share = 0.35;

//! Where the transmitted signal lies in each channel, in the middle of one stretch.
struct alignment {
    struct channel {
        double delay = 0;     //!< the number of a received sample, less that of the one sent
        bool swapped = false; //!< I and Q are exchanged
        std::optional<steady_path> path;
    };
    std::vector<channel> channels;
    double offset = 0; //!< of the carrier, in cycles a sample
    index sample = 0;  //!< the received one at which this holds

    double delay() const { return channels[0].delay; }

    //! Of the steady path, over all channels.
    double power() const;

    //! Whether \p other's steady path has the same gain and phase as this one in every channel.
    bool has_same_path(const alignment& other) const;

    //! Whether the channels have the same skews and swaps as in \p other.
    bool has_same_channels(const alignment& other) const;

    //! The channel whose steady path is closest to \p delay.
    index nearest(double delay) const;

    alignment delayed(double samples) const;

    //! Moved by the whole periods of \p sent that bring its delay closest to \p delay.
    alignment nearest_period(double delay, const sent_samples& sent) const;

    //! The same, but a channel whose steady path is not at \p delay has none.
    alignment only_at(double delay) const;
};

//! \p samples, less the whole periods of \p sent that bring it closest to zero.
double within_period(double samples, const sent_samples& sent);

//! Aligns on each channel's steady path, if most have one.
class aligner
{
public:
    aligner(const parameters& params, reference& sent);

    //! Channels may be skewed by this many samples.
    static constexpr index widest_skew = index{ 1 } << 13U;

    /*!
     * \param from the first received sample to use
     * \param length how many to use
     * \param span where among the transmitted samples to look
     * \param offset the likeliest carrier offset, in cycles a sample
     * \param any_offset whether to try all others too
     */
    std::optional<alignment> align(const sample_queue& queue,
                                   index from,
                                   index length,
                                   const search_span& span,
                                   double offset,
                                   bool any_offset);

private:
    alignment::channel
    find(cvector stretch, const search_span& span, double offset, bool any_offset);

    reference& d_sent;
    index d_channels;
    path_finder d_finder;
};

} // namespace gr::isac::kernel
