// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/alignment.h"

namespace gr::isac::kernel {

/*!
 * Whether received samples hold an OFDM signal with these symbols, whatever they carry.
 *
 * Each cyclic prefix comes again S samples later, so r[i+S]·conj(r[i]), summed over many symbols,
 * has a peak as wide as the prefix. A tone raises that sum equally at every place in the symbol.
 */
bool holds_ofdm(const parameters& params, const sample_queue& queue, index from, index length);

/*!
 * Works through the received samples until it can align on them, at a bounded cost a sample.
 *
 * A look correlates one stretch of them with what was sent. A near look tries the delays around the
 * likeliest one, and a far look tries all within reach.
 */
class signal_search
{
public:
    enum class outcome { found, not_here, needs_samples, needs_reference };

    //! A stream of what was sent may lead or lag by this many samples.
    static constexpr index reach = index{ 1 } << 20U;

    //! Such a stream is kept for a transmitter that pauses for this many, which takes 512 MiB.
    static constexpr index longest_pause = index{ 1 } << 26U;

    signal_search(const parameters& params, reference& sent);

    //! The samples that one look takes.
    index stretch() const { return d_stretch; }

    //! Starts at received sample \p from, with the likeliest delay and carrier offset.
    void restart(index from, double delay, double offset);

    //! Says, after restart(), that the transmitter may have paused at that sample of a stream.
    void last_heard(index sent) { d_last_heard = sent; }

    //! One look, near the likeliest delay only. With \p paused, it makes do with fewer samples.
    outcome look(const sample_queue& queue, bool paused);

    //! Looks near or far as is due, and moves on if there is nothing here.
    outcome advance(const sample_queue& queue, bool paused);

    const alignment& found() const { return d_found; }

    //! The first received sample of the present look.
    index position() const { return d_at; }

    //! The first received sample from which a signal that is found now may be read.
    index earliest() const;

    //! The first transmitted sample that it may still look at.
    index earliest_sent() const;

    //! The samples after which a search has gone on for too long.
    index timeout() const;

    //! Whether it has looked in vain for so long that the user should hear of it.
    bool overdue() const { return d_at - d_from >= timeout(); }

    //! Why it has found nothing, as far as the samples show.
    std::string likely_cause() const;

private:
    outcome try_span(const sample_queue& queue, index length, index either_side);
    outcome look_ahead(const sample_queue& queue, index length);
    outcome look_behind(const sample_queue& queue, index length);
    outcome
    try_at(const sample_queue& queue, index length, const search_span& span, bool any_offset);
    index available(const sample_queue& queue, bool paused) const;

    parameters d_params;
    reference& d_sent;
    aligner d_aligner;
    index d_stretch;
    index d_from = 0;
    index d_at = 0;
    double d_delay = 0;
    double d_offset = 0;
    alignment d_found;
    bool d_had_signal = false;
    std::optional<index> d_last_heard;

    index d_near_due = 0; // the samples at which the next look of each kind is due
    index d_far_due = 0;
    index d_far_in_signal_due = 0;
    index d_looks_in_signal = 0; // since an OFDM signal was last absent
    index d_looks_since_far = 0; // of those at an OFDM signal
    bool d_seen_ofdm = false;
    bool d_seen_samples = false; // any that are finite and not zero
    bool d_seen_invalid = false;
};

} // namespace gr::isac::kernel
