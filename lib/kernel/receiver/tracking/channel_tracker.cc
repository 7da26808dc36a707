// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {
namespace {

// A symbol is read again if it was this many samples off, and by four standard deviations. After a
// smaller error, the linear correction leaves the leakage under −55 dB, and the still echoes under
// −15 dB.
constexpr double delay_tolerance = 0.03;
constexpr double deviations = 4;
constexpr int most_readings = 4; // bounds the cost of a symbol whose errors do not settle

//! The usual lead of the FFT window, but at most half of what the range window leaves of the
//! prefix.
index default_lead(const parameters& params)
{
    const index prefix = params.prefix_length();
    const double spare = real(prefix) - params.delays()[1] * params.subcarriers;
    return std::clamp<index>(floor_index(spare / 2), 0, window_lead(prefix));
}

// The other transmitters' paths are found once the first symbols have been learned from.
still_pairs first_guess(const alignment& where,
                        const symbol_reader& reader,
                        bool direct,
                        const channel_tracker::sending& sent)
{
    std::vector<still_channel> each;
    for (index m = 0; m < count(sent.power); ++m) {
        std::vector<cdouble> gains;
        reals lags;
        for (index n = 0; n < count(where.channels); ++n) {
            const auto& channel = where.channels[n];
            gains.push_back(direct && m == sent.leader && channel.path ? channel.path->gamma : 0);
            lags.push_back(channel.delay - where.delay() - real(reader.shifts()[n]));
        }
        each.emplace_back(gains, lags, sent.power[m]);
    }
    return still_pairs(std::move(each));
}

} // namespace

channel_tracker::channel_tracker(const parameters& params,
                                 const alignment& where,
                                 std::optional<double> direct,
                                 const sending& sent)
    : d_params(params),
      d_alignment(where),
      d_direct_delay(direct),
      d_dwell_symbols(sent.dwell_symbols),
      d_leader(sent.leader),
      d_reader(params, where, default_lead(params)),
      d_still(first_guess(where, d_reader, direct.has_value(), sent)),
      d_noise(params.elements,
              direct ? std::min<index>(params.elements, transmitters()) : 0,
              d_still.sent_power()),
      d_tones(d_still.sent_power()),
      d_ici(std::min<index>(params.elements, transmitters()), params.subcarriers, sent.repeats),
      d_iq(params.elements, transmitters()),
      d_impulses(params.subcarriers),
      d_cleaner(params.elements, transmitters(), params.subcarriers),
      d_levels(params.elements),
      d_aliased(params.subcarriers),
      d_lone_hits(params.elements)
{
    for (index m = 0; m < transmitters(); ++m) {
        d_amplifiers.emplace_back(params.subcarriers);
    }
    if (direct) {
        const double body = params.prefix_length() - centred(0, params.subcarriers);
        d_path.emplace(params,
                       transmitters(),
                       where,
                       time_of(where.sample - floor_index(where.delay() + body)));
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
        change_gains(
            d_path->realign(found, d_leader, time_of(found.sample - floor_index(delay)), delay));
    }
}

// What was sent, with each transmitter's image and distortion and the passband's drift, and less a
// burst's band.
const rows& channel_tracker::as_radiated(const sent_symbol& sent)
{
    const bool drifts = d_path && d_path->drift().is_on();
    bool changes = drifts || d_burst_mask;
    for (index m = 0; m < transmitters(); ++m) {
        changes = changes || d_iq.transmitters()[m] != 0.0 || d_amplifiers[m].is_on();
    }
    if (!changes) {
        return sent.x;
    }
    d_radiated = sent.x;
    for (index m = 0; m < transmitters(); ++m) {
        cvector& x = d_radiated[m];
        if (d_iq.transmitters()[m] != 0.0) {
            mirror(x, d_mirrored);
            add_scaled(d_mirrored, d_iq.transmitters()[m], x);
        }
        if (d_amplifiers[m].is_on()) {
            d_amplifiers[m].apply(d_in_band, x);
        }
        if (drifts) {
            weigh(x, d_path->drift().factor(), x);
        }
        if (d_burst_mask) {
            weigh(x, *d_burst_mask, x);
        }
    }
    return d_radiated;
}

// Reads the symbol at d_place, and leaves the residual of the static channel, the tones and the
// ringing. False if that is not finite.
bool channel_tracker::separate(const sample_queue& queue, const sent_symbol& sent)
{
    d_reader.read(queue, d_place, d_cleaner.received());
    d_cleaner.cut(d_impulses.impulses());
    if (d_burst_mask) {
        d_cleaner.mask(*d_burst_mask);
    }
    d_cleaner.expect(as_radiated(sent), d_reader.lead(d_place.start));
    cdouble turn = phasor(d_reader.phase_in_window(d_place));
    if (d_path) {
        const double ahead = d_path->find(
            d_cleaner.received(), d_cleaner.x(), time_of(sent.start), d_place.phase, turn);
        d_place.phase += ahead;
        turn *= ahead != 0 ? phasor(ahead) : 1;
    }
    d_cleaner.subtract(turn, d_tones.terms(), d_ringing.terms());
    d_energy = d_path ? d_path->combine(d_cleaner.residual(), d_cleaner.x())
                      : d_noise.energy_of(d_cleaner.residual());
    d_level = d_noise.mean_level(d_energy);
    return std::isfinite(d_energy) && std::isfinite(d_place.phase);
}

// With \p look, the phase noise and the jitter are measured even if there have been none.
void channel_tracker::remove_ici(bool look)
{
    const double noise = d_noise.is_known() ? std::min(d_noise.noise(), d_level) : d_level;
    const ici_canceller::conditions now{ d_path->timing().rate() / d_params.symbol_length(),
                                         d_path->energy(),
                                         std::max(noise, d_noise.resolvable()),
                                         look };
    if (d_ici.estimate(d_path->path(), d_path->combined(), now, d_path->room_for_terms())) {
        d_path->note_terms();
    }
    d_level = d_noise.mean_level(d_energy - d_path->measure());
}

// Copies the symbol to where the estimators look at it. With \p whole, the tones and the ringing
// are still in it.
void channel_tracker::copy_out(bool whole, residual_symbol& symbol) const
{
    d_cleaner.copy_out(whole, symbol.x, symbol.all);
    symbol.orthogonal.clear();
    if (d_path) {
        d_path->subtract_terms(symbol.all);
    }
}

// Fits each channel's own gain too, and measures what that leaves in each.
void channel_tracker::examine()
{
    if (d_path) {
        d_path->fit_gains(d_symbol.x, d_symbol.all);
    }
    for (index n = 0; n < count(d_levels); ++n) {
        d_levels[n] = d_noise.level_of(d_symbol.all[n]);
    }
    d_level = sum(d_levels) / real(count(d_levels));
}

double channel_tracker::misfit(const sample_queue& queue, const sent_symbol& sent)
{
    d_burst_mask.reset();
    d_impulses.clear();
    if (align(queue, sent, false) != verdict::clean) {
        return std::numeric_limits<double>::max();
    }
    copy_out(true, d_symbol);
    d_tones.remove_from(d_symbol.all);
    examine();
    return d_level;
}

// Reads the symbol where the loops expect it, and again if the direct path shows that they are off.
// Only a symbol that holds more than most do, or a \p typical one, is examined.
verdict channel_tracker::align(const sample_queue& queue, const sent_symbol& sent, bool typical)
{
    d_place = { real(sent.start) + delay_at(sent.start), 0, sent.offset };
    if (d_path) {
        d_place.phase = d_path->carrier().at(time_of(sent.start));
        d_place.offset += d_path->carrier().rate() / d_params.symbol_length();
    }
    const placement expected = d_place;
    const auto is_held = [&](double start) {
        const auto [first, end] = d_reader.extent(start);
        return first >= queue.begin() && end <= queue.end();
    };
    if (!is_held(expected.start)) {
        return verdict::invalid;
    }
    for (int reading = 1;; ++reading) {
        if (!separate(queue, sent)) {
            return verdict::invalid;
        }
        if (d_path) {
            remove_ici(typical && reading == 1);
            if (!typical && d_noise.is_raised(d_level)) {
                remove_ici(true);
            }
        }
        d_examined =
            typical || d_burst_mask || d_noise.is_raised(d_level) ||
            (d_path && (!d_noise.is_known() || d_path->seems_faded() || d_jitter.is_seen()));
        if (d_examined) {
            copy_out(false, d_symbol);
            examine();
        }
        if (!d_path) {
            return verdict::clean;
        }
        const auto off = d_path->delay_off(d_level);
        const double start = d_place.start + off.value;
        if ((d_examined && d_path->has_gone(d_levels)) || d_path->has_faded_away(d_level) ||
            std::abs(start - expected.start) > slip + deviations * off.deviation) {
            return verdict::misaligned;
        }
        const bool mistimed =
            std::abs(off.value) > std::max(delay_tolerance, deviations * off.deviation);
        if (!mistimed || reading == most_readings || !is_held(start)) {
            return verdict::clean;
        }
        d_place.start = start;
        d_place.phase = expected.phase;
    }
}

// Takes out of the frame what each channel's own oscillator has done to the direct path.
void channel_tracker::follow_channels()
{
    const std::vector<cdouble> gains = d_path->own_gains();
    for (index n = 0; n < count(gains); ++n) {
        d_still.leakage_of(d_symbol.x, n, d_mirrored);
        d_cleaner.add(n, d_mirrored, d_turn * (1.0 - std::polar(1.0, std::arg(gains[n]))));
    }
}

verdict channel_tracker::read(const sample_queue& queue, const sent_symbol& sent)
{
    const bool learns = is_picked();
    const bool typical = learns && is_typical();
    ++d_passed;
    d_burst_mask.reset();
    d_impulses.clear();
    if (const verdict aligned = align(queue, sent, typical); aligned != verdict::clean) {
        return aligned;
    }
    const noise_floor::judgement judged = judge();
    std::optional<std::vector<cdouble>> gains;
    if (d_path && d_examined) {
        gains = d_path->jump(d_levels, judged.hit);
    } else if (d_path) {
        d_path->note_steady();
    }
    verdict found = verdict::clean;
    if (gains) { // a gain that jumps takes the noise with it
        change_gains(*gains);
        found = align(queue, sent, false) == verdict::clean ? verdict::clean : verdict::hit;
    } else if (judged.hit) {
        found = rescue(queue, sent, judged.foreign);
    } else {
        d_hits_in_a_row = 0;
        d_kept_hits.clear();
    }
    if (found == verdict::hit) {
        return found;
    }
    d_turn = 1;
    if (d_path) {
        const double time = time_of(sent.start);
        const double ahead =
            d_path->update(time, d_place.phase, d_place.start - real(sent.start), d_level);
        d_turn = ahead != 0 ? phasor(ahead) : 1;
        d_place.phase += ahead;
        d_loop_state.time = time;
        d_loop_state.phase = d_path->carrier().at(time);
        d_loop_state.delay = d_path->timing().at(time);
        d_first_state = d_first_state.value_or(d_loop_state);
        if (d_leakage_scale < 1) {
            d_path->attenuate(d_leakage_scale);
        }
        if (d_examined && d_jitter.is_seen()) {
            follow_channels();
        }
    }
    if (learns && found != verdict::trimmed && !gains) {
        learn(queue, sent, typical);
    }
    return found;
}

void channel_tracker::write_frame(cvector& y, cvector& x)
{
    d_cleaner.write_frame(d_turn,
                          d_path ? d_path->terms() : simd::row_set{},
                          d_path ? d_path->directions()[0] : nullptr,
                          y,
                          x);
    for (index n = 0; d_burst_mask && n < d_params.elements; ++n) {
        cfloat* row = &y[n * d_params.subcarriers];
        simd::weigh(row, d_burst_mask->data(), d_params.subcarriers, row);
    }
}

void channel_tracker::write_samples(const sample_queue& queue, cvector& samples) const
{
    d_reader.copy(queue, d_place, samples);
}

} // namespace gr::isac::kernel
