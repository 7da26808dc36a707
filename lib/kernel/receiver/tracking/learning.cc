// SPDX-License-Identifier: GPL-3.0-or-later
// What a channel_tracker keeps of a sample of the symbols, for its next refit.

#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

//! Picks \p wanted of each \p among, at places that the golden ratio spreads, since even steps
//! could meet the same place of a loop each time. Returns the place of pick \p number.
index place_of_pick(index number, index wanted, index among)
{
    const double spread = real(number) * (std::sqrt(5.0) - 1) / 2;
    const double within = spread - real(floor_index(spread));
    return floor_index((real(number) + within) * real(among) / real(wanted));
}

} // namespace

bool channel_tracker::is_picked() const { return d_passed >= place_of_pick(d_read, 1, d_stride); }

bool channel_tracker::is_typical() const
{
    return d_read >= place_of_pick(count(d_kept_after), kept_symbols, d_planned);
}

void channel_tracker::learn(const sample_queue& queue, const sent_symbol& sent, bool typical)
{
    ++d_read;
    copy_out(false, d_symbol);
    if (d_turn != 1.0) { // the still echoes were taken out at the wrong phase
        for (index n = 0; n < count(d_symbol.all); ++n) {
            d_still.add_echoes_of(d_symbol.x, n, 1.0 - d_turn, d_symbol.all[n]);
        }
        for (cvector& x : d_symbol.x) {
            scale(x, d_turn, x);
        }
    }
    d_still.learn(d_symbol.x, d_symbol.all);
    d_noise.learn(d_symbol.all);
    // Transmitters that take turns each need their own symbols.
    if (d_path && d_amplifier_wait <= 0 && d_impulses.impulses().empty() &&
        d_read > place_of_pick(d_amplifier_picks, amplifier::wanted * transmitters(), d_planned)) {
        ++d_amplifier_picks;
        learn_amplifiers(sent);
    }
    if (!typical) {
        return;
    }
    copy_out(true, d_kept_before.emplace_back());
    if (d_path) {
        d_path->project_out(d_symbol.all, d_symbol.orthogonal);
        if (d_impulses.impulses().empty()) { // it looked before they were cut out
            d_ici.learn();
        }
        d_jitter.learn(d_path->own_gains(), d_path->gain_weights());
        learn_images(queue, sent);
    }
    d_kept_after.push_back(d_symbol);
}

void channel_tracker::learn_images(const sample_queue& queue, const sent_symbol& sent)
{
    slab read(d_params.elements, d_params.subcarriers);
    d_reader.read_images(queue, d_place, read);
    rows images;
    read.get(images);
    d_tones.remove_from(images);
    d_iq.note_carrier(d_place.phase);
    cvector window = d_cleaner.window();
    d_noise.whiten(window, window);
    rows mirrored(transmitters());
    for (index m = 0; m < transmitters(); ++m) {
        mirror(sent.x[m], mirrored[m]);
        weigh(mirrored[m], window, mirrored[m]);
    }
    cvector residual;
    rows heard(transmitters());
    for (index n = 0; n < count(images); ++n) {
        d_noise.whiten(images[n], images[n]);
        d_noise.whiten(d_symbol.all[n], residual);
        for (index m = 0; m < transmitters(); ++m) {
            weigh(d_still[m].response(n), mirrored[m], heard[m]);
        }
        d_iq.learn(n, residual, images[n], heard);
    }
}

// The channels are combined for each transmitter's own static response, and a noisy one, such as
// one that clips, counts for less.
void channel_tracker::learn_amplifiers(const sent_symbol& sent)
{
    const index size = d_params.subcarriers;
    cvector back = d_cleaner.window();
    scale(back, d_turn, back);
    conjugate(back, back);
    d_noise.whiten(back, back);
    const double usual = median(d_noise.levels());
    for (index m = 0; m < transmitters(); ++m) {
        if (d_amplifiers[m].has_enough() || !sent.has(m)) {
            continue;
        }
        cvector combined(size);
        std::vector<float> powers(size);
        for (index n = 0; n < d_params.elements; ++n) {
            const cvector response = d_still[m].response(n);
            const auto trust = static_cast<float>(
                d_noise.is_known() ? usual / std::max(usual, d_noise.levels()[n]) : 1);
            simd::add_matched(
                d_symbol.all[n].data(), response.data(), trust, 1, size, combined.data());
            simd::add_powers(response.data(), trust, size, powers.data());
        }
        cvector gains(size);
        for (index s = 0; s < size; ++s) {
            const float gain = std::sqrt(powers[s]);
            gains[s] = gain;
            combined[s] *= gain > 0 ? back[s] / gain : 0;
        }
        d_noise.whiten(gains, gains);
        d_amplifiers[m].learn(sent.x[m], combined, gains);
    }
}

} // namespace gr::isac::kernel
