// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

// A symbol is read again if it was this far off, in cycles or samples, and by four standard
// deviations. After a smaller error, the linear corrections leave the leakage under −55 dB, and the
// still echoes under −15 dB.
constexpr double phase_tolerance = 0.025;
constexpr double delay_tolerance = 0.03;
constexpr double deviations = 4;
constexpr int most_readings = 4; // bounds the cost of a symbol whose errors do not settle
// ICI that adds this share to the noise has disturbed the fit of the direct path.
constexpr double noisy_fit = 0.25;
// No clock moves this many samples in a symbol. Samples were dropped.
constexpr double slip = 0.3;
// Interference that lasts this many symbols (7 ms at 20 MS/s, longer than any Wi-Fi packet) is
// the new noise floor.
constexpr index longest_burst = 512;

//! The usual lead of the FFT window, but at most half of what the range window leaves of the
//! prefix.
index default_lead(const parameters& params)
{
    const index prefix = params.prefix_length();
    const double spare = real(prefix) - params.delays()[1] * params.subcarriers;
    return std::clamp<index>(floor_index(spare / 2), 0, window_lead(prefix));
}

still_channel first_guess(const alignment& where,
                          const symbol_reader& reader,
                          bool direct,
                          const reals& sent_power)
{
    std::vector<cdouble> gains;
    reals lags;
    for (index n = 0; n < count(where.channels); ++n) {
        const auto& channel = where.channels[n];
        gains.push_back(direct && channel.path ? channel.path->gamma : 0);
        lags.push_back(channel.delay - where.delay() - real(reader.shifts()[n]));
    }
    return { gains, lags, sent_power };
}

} // namespace

channel_tracker::channel_tracker(const parameters& params,
                                 const alignment& where,
                                 std::optional<double> direct,
                                 const reals& sent_power)
    : d_params(params),
      d_alignment(where),
      d_direct_delay(direct),
      d_reader(params, where, default_lead(params)),
      d_still(first_guess(where, d_reader, direct.has_value(), sent_power)),
      d_noise(params.elements, d_still.sent_power()),
      d_tones(d_still.sent_power()),
      d_ici(params.subcarriers),
      d_iq(params.elements),
      d_levels(params.elements),
      d_aliased(params.subcarriers)
{
    if (direct) {
        const double body = params.prefix_length() - centred(0, params.subcarriers);
        d_path.emplace(params, where, time_of(where.sample - floor_index(where.delay() + body)));
    }
    apply_refits(true);
}

double channel_tracker::delay_at(index sent) const
{
    return d_path ? d_path->timing().at(time_of(sent)) : d_alignment.delay();
}

std::array<index, 2> channel_tracker::extent(index sent) const
{
    return d_reader.extent(real(sent) + delay_at(sent));
}

void channel_tracker::realign(const alignment& found, double delay)
{
    d_alignment = d_alignment.delayed(delay - d_alignment.delay());
    d_first_state.reset();
    d_hits_in_a_row = 0;
    d_kept_hits.clear();
    if (d_path) {
        d_path->realign(found, time_of(found.sample - floor_index(delay)), delay);
    }
}

placement channel_tracker::place_of(const sent_symbol& sent) const
{
    placement place{ real(sent.start) + delay_at(sent.start), 0, sent.offset };
    if (d_path) {
        place.phase = d_path->carrier().at(time_of(sent.start));
        place.offset += d_path->carrier().rate() / d_params.symbol_length();
    }
    return place;
}

// Leaves the residual of the still channel, the tones and the ringing. False if it is not finite.
bool channel_tracker::separate(const sample_queue& queue, const sent_symbol& sent)
{
    rows& residual = d_symbol.all;
    d_reader.read(queue, d_place, residual);
    d_sent = sent.x;
    if (d_iq.transmitter() != 0.0) {
        mirror(sent.x, d_mirrored);
        add_scaled(d_mirrored, d_iq.transmitter(), d_sent);
    }
    if (d_path && d_path->drift().is_on()) {
        weigh(d_sent, d_path->drift().factor(), d_sent);
    }
    if (d_burst_mask) {
        weigh(d_sent, *d_burst_mask, d_sent);
    }
    delay_ramp(d_reader.lead(d_place.start), d_params.subcarriers, d_ramp);
    weigh(d_sent, d_ramp, d_symbol.x);
    for (index n = 0; d_burst_mask && n < count(residual); ++n) {
        weigh(residual[n], *d_burst_mask, residual[n]);
    }
    add_echoes(-1);
    if (d_path) {
        d_path->begin(d_symbol.x, residual);
    }
    if (d_keeps_before) {
        d_before = residual;
    }
    if (!d_tones.frequencies().empty() || !d_ringing.terms().vectors.empty()) {
        d_tones.remove_from(residual);
        d_ringing.remove_from(residual);
        if (d_path) { // the first fit had them as noise
            d_path->take_from(residual);
        }
    }
    measure_levels();
    return std::isfinite(d_level);
}

void channel_tracker::add_echoes(cdouble factor)
{
    scale(d_symbol.x, factor, d_scratch);
    for (index n = 0; n < count(d_symbol.all); ++n) {
        add_product(d_still.echoes()[n], d_scratch, d_symbol.all[n]);
    }
}

void channel_tracker::measure_levels()
{
    for (index n = 0; n < count(d_levels); ++n) {
        d_levels[n] = d_noise.level_of(d_symbol.all[n]);
    }
    d_level = sum(d_levels) / real(count(d_levels));
}

double channel_tracker::misfit(const sample_queue& queue, const sent_symbol& sent)
{
    d_burst_mask.reset();
    d_keeps_before = true;
    if (align(queue, sent) != verdict::clean) {
        return std::numeric_limits<double>::max();
    }
    d_tones.remove_from(d_symbol.all = d_before);
    measure_levels();
    return d_level;
}

// Reads the symbol where the loops expect it, and again if the direct path shows that they are off.
verdict channel_tracker::align(const sample_queue& queue, const sent_symbol& sent)
{
    d_place = place_of(sent);
    const double expected = d_place.start;
    const auto is_held = [&](double start) {
        const auto [first, end] = d_reader.extent(start);
        return first >= queue.begin() && end <= queue.end();
    };
    if (!is_held(expected)) {
        return verdict::invalid;
    }
    for (int reading = 1;; ++reading) {
        if (!separate(queue, sent)) {
            return verdict::invalid;
        }
        if (!d_path) {
            return verdict::clean;
        }
        const auto off = d_path->measure(d_symbol.all, d_level);
        const double start = d_place.start + off.delay;
        if (d_path->has_gone(d_levels) ||
            std::abs(start - expected) > slip + deviations * off.delay_deviation) {
            return verdict::misaligned;
        }
        const bool mistimed =
            std::abs(off.delay) > std::max(delay_tolerance, deviations * off.delay_deviation);
        const bool turned =
            std::abs(off.phase) > std::max(phase_tolerance, deviations * off.phase_deviation);
        if (!(mistimed || turned) || reading == most_readings || !is_held(start)) {
            return verdict::clean;
        }
        d_place.start = mistimed ? start : d_place.start;
        d_place.phase += off.phase;
    }
}

// Whether interference hit the symbol. The ICI is removed first, since its energy varies much from
// symbol to symbol. A \p typical symbol is one that is kept for the next refit.
bool channel_tracker::is_hit(bool typical)
{
    d_symbol.orthogonal.clear();
    d_leakage_scale = 1;
    if (d_path) {
        const double channels = d_params.elements;
        const double along = d_noise.level_of(d_path->combined());
        const ici_canceller::conditions now{ d_path->timing().rate() / d_params.symbol_length(),
                                             std::max((channels * d_level - along) / (channels - 1),
                                                      d_noise.resolvable()),
                                             typical || d_noise.is_raised(d_level),
                                             typical };
        if (d_ici.needed(now, d_path->energy())) {
            const cvector& terms = d_ici.estimate(d_path->path(), d_path->combined(), now);
            d_path->subtract(terms, d_symbol.all);
            if (typical) { // it is strongest at the window's ends, and would pass for ringing
                d_path->subtract(terms, d_before);
            }
            const double before = d_level;
            measure_levels();
            if (before > (1 + noisy_fit) * d_level) {
                d_path->take_from(d_symbol.all);
                d_path->measure(d_symbol.all, d_level);
            }
        }
    }
    // The subcarriers that were cut hold nothing, so the level is no sign there.
    if (!d_burst_mask && !d_noise.is_raised(d_level)) {
        return false;
    }
    if (d_path) {
        d_path->project_out(d_symbol.all, d_symbol.orthogonal);
    }
    const auto [hit, kept] = d_noise.judge(
        d_symbol, d_level, count(d_ringing.terms().vectors) + count(d_tones.terms().vectors));
    d_leakage_scale = kept;
    return hit;
}

// Even steps could meet the same place of a loop each time, so the golden ratio spreads them.
bool channel_tracker::is_sample_due() const
{
    const double kept = real(count(d_kept_after));
    const double within = std::fmod(kept * (std::sqrt(5.0) - 1) / 2, 1.0);
    return d_read >= floor_index((kept + within) * real(d_planned) / real(kept_symbols));
}

verdict channel_tracker::read(const sample_queue& queue, const sent_symbol& sent)
{
    const double time = time_of(sent.start);
    const bool typical = is_sample_due();
    d_keeps_before = typical || d_hits_in_a_row > 0;
    d_burst_mask.reset();
    if (const verdict found = align(queue, sent); found != verdict::clean) {
        return found;
    }
    bool hit = is_hit(typical);
    // A gain that jumps takes the noise with it.
    if (d_path && d_path->follow_jump(time, d_levels, hit)) {
        d_noise.forget();
        d_planned = std::min(d_planned, d_read + kept_symbols);
    } else if (hit) {
        note_hit();
        d_burst_mask = d_noise.burst_mask(d_symbol.all);
        hit = !d_burst_mask || align(queue, sent) != verdict::clean || is_hit(false);
    } else {
        d_hits_in_a_row = 0;
        d_kept_hits.clear();
    }
    if (hit) {
        return verdict::hit;
    }
    if (d_path) {
        const double delay = d_place.start - real(sent.start);
        d_turn = d_path->update(time, d_place.phase, delay, d_symbol.all);
        d_loop_state.time = time;
        d_loop_state.phase = d_path->carrier().at(time);
        d_loop_state.delay = d_path->timing().at(time);
        d_first_state = d_first_state.value_or(d_loop_state);
        add_echoes(std::conj(d_turn) - 1.0); // they were taken out at the wrong phase
    }
    if (d_burst_mask) {
        return verdict::trimmed;
    }
    learn(queue, typical);
    return verdict::clean;
}

// A tone that has just come on makes every symbol look hit, until it is known.
void channel_tracker::note_hit()
{
    if (d_keeps_before) {
        d_kept_hits.push_back({ d_symbol.x, d_before, {} });
    }
    if (count(d_kept_hits) == kept_symbols) {
        if (d_tones.search(with_echoes(std::move(d_kept_hits)), d_noise.resolvable(), true)) {
            d_noise.leave_out(usable());
            apply_refits(false);
            plan(refit_interval); // the symbols kept so far would say that there is no tone
        }
        d_kept_hits.clear();
    }
    if (++d_hits_in_a_row >= longest_burst) {
        d_noise.forget();
        d_planned = std::min(d_planned, d_read + kept_symbols);
    }
}

void channel_tracker::learn(const sample_queue& queue, bool typical)
{
    ++d_read;
    d_still.learn(d_symbol.x, d_symbol.all);
    d_noise.learn(d_symbol.all);
    if (!typical) {
        return;
    }
    d_kept_before.push_back({ d_symbol.x, d_before, {} });
    if (d_path) {
        d_path->project_out(d_symbol.all, d_symbol.orthogonal);
        learn_images(queue);
    }
    d_kept_after.push_back(d_symbol);
}

void channel_tracker::learn_images(const sample_queue& queue)
{
    d_reader.read_images(queue, d_place, d_images);
    d_tones.remove_from(d_images);
    d_iq.note_carrier(d_place.phase);
    mirror(d_sent, d_mirrored);
    weigh(d_mirrored, d_ramp, d_mirrored);
    cvector residual;
    cvector sent;
    for (index n = 0; n < count(d_images); ++n) {
        scale(d_images[n], std::conj(d_turn), d_images[n]);
        d_noise.whiten(d_images[n], d_images[n]);
        d_noise.whiten(d_symbol.all[n], residual);
        sent = d_still.echoes()[n];
        add_scaled(d_still.leakage()[n], d_path->gains()[n], sent);
        weigh(sent, d_mirrored, sent);
        d_noise.whiten(sent, sent);
        d_iq.learn(n, residual, d_images[n], sent);
    }
}

void channel_tracker::write_frame(cvector& y, cvector& x)
{
    const index size = d_params.subcarriers;
    y.resize(d_params.frame_length());
    conjugate(d_ramp, d_mirrored);
    if (d_burst_mask) {
        weigh(d_mirrored, *d_burst_mask, d_mirrored);
    }
    if (d_path && d_leakage_scale < 1) {
        d_path->attenuate(d_leakage_scale, d_symbol.all);
    }
    weigh(d_symbol.x, d_equaliser.kept, d_scratch);
    for (index n = 0; n < d_params.elements; ++n) {
        simd::restore(d_symbol.all[n].data(),
                      d_still.echoes()[n].data(),
                      d_scratch.data(),
                      d_equaliser.received[n].data(),
                      d_mirrored.data(),
                      size,
                      &y[n * size]);
    }
    weigh(d_sent, d_equaliser.sent, x);
}

void channel_tracker::write_samples(const sample_queue& queue, cvector& samples)
{
    placement place = d_place;
    place.phase += std::arg(d_turn) / (2 * pi);
    d_reader.copy(queue, place, samples);
}

} // namespace gr::isac::kernel
