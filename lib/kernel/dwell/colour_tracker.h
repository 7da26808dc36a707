// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/noise_colour.h"
#include "kernel/dsp/fft.h"
#include "kernel/dsp/hann_taper.h"

#include <array>
#include <memory>

namespace gr::isac::kernel {

/*!
 * Measures the noise's covariance across the array where there are no echoes.
 *
 * Now and then it takes a *probe*: the difference between the delay spectra of two frames in a
 * row, which is free of all that stands still. Noise fills every delay and echoes do not, so the
 * quieter half of the delays is used, less any bin that stands out.
 */
class colour_tracker
{
public:
    colour_tracker(index elements, index subcarriers);

    void observe(const frame& input);

    //! Null while the noise is white, as far as the frames so far can tell.
    const std::shared_ptr<const noise_colour>& colour() const { return d_colour; }

    //! Measures afresh from the next frame on, unless it is doing so.
    void look_again();

    //! False while the first frames of new noise are measured.
    bool settled() const { return d_settled || !d_usable; }

    //! Goes up with each of the first, rough estimates of a new colour.
    std::uint64_t colours_found() const { return d_colours_found; }

private:
    //! The delays are ranked in so many segments, each wide enough for a steady mean power.
    static constexpr index segments = 8;

    bool transform(const frame& input, cvector& spectra);
    void choose_quiet_bins();
    bool is_same_noise(double bins, double samples) const;
    void add_probe();
    bool coloured() const;
    void update_colour();

    index d_elements;
    index d_subcarriers;
    hann_taper d_hann;
    fourier d_fft;
    cvector d_weights;
    double d_independent_share = 0; //!< of the bins
    double d_own_floor = 0;         //!< the share of an echo's power that reaches all delays

    index d_frames_to_wait = 0;
    bool d_holds_first = false;
    cvector d_first;
    cvector d_spectra; //!< [elements, bins]
    std::vector<float> d_powers;
    std::vector<index> d_quiet;
    cvector d_quiet_spectra;
    cvector d_whitened;
    std::vector<cdouble> d_probe; //!< [N, N]: the latest probe's part of d_sums

    std::array<double, segments> d_segment_powers{};
    std::vector<cdouble> d_sums; //!< [N, N]: the sum of z·zᴴ over the quiet bins
    double d_bins = 0;
    double d_samples = 0;     //!< the independent ones among those
    double d_floor_sum = 0;   //!< what the echoes' own floors may have added to each entry
    double d_next_update = 0; //!< in samples
    int d_fresh_starts = 0;
    bool d_usable;
    bool d_settled = false;
    std::uint64_t d_colours_found = 0;
    std::shared_ptr<const noise_colour> d_colour;
};

} // namespace gr::isac::kernel
